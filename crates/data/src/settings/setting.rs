//! What is known of one option, whether it comes as a flag, a config's key or a keyword.

/// An option's name, and the kind of value that it takes.
///
/// In a [`Note`](crate::Note) or an error, `{MISSING}` stands for the option as its reader knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setting {
    /// As a config and Python spell it.
    pub key: &'static str,
    /// What it takes.
    pub kind: Kind,
    /// Whether it is a key of a data set, which a client of running nodes cannot set.
    pub is_owners: bool,
}

/// The kinds of value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// On or off.
    Switch,
    /// One text or word.
    Text,
    /// One number.
    Number,
    /// Any number of texts.
    List,
}

/// A value of one of those kinds.
#[derive(Clone, Debug, PartialEq)]
pub enum Given {
    /// On or off.
    Switch(bool),
    /// One text or word.
    Text(String),
    /// One whole number.
    Number(usize),
    /// Any number of texts.
    List(Vec<String>),
}

impl Setting {
    pub(super) const fn owners(key: &'static str, kind: Kind) -> Setting {
        Setting { key, kind, is_owners: true }
    }

    /// An option of a job, which is the client's to set wherever the data is.
    pub const fn clients(key: &'static str, kind: Kind) -> Setting {
        Setting { key, kind, is_owners: false }
    }

    /// Its name on the command line, without the two dashes.
    pub fn long(self) -> String {
        self.key.replace('_', "-")
    }
}

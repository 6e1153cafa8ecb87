//! The four nodes, and the keys by which they know each other.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::identity::Fingerprint;

/// One of the four nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// The commodity server.
    Cs,
    /// The first data owner.
    Alice,
    /// The second data owner.
    Bob,
    /// Whoever asks for jobs.
    Client,
}

impl Role {
    /// How files, programs and config sections spell it.
    pub fn name(self) -> &'static str {
        ["cs", "alice", "bob", "client"][self as usize]
    }

    /// Whether a node of this role opens links to one of the other. A service dials itself to check
    /// its health.
    pub fn dials(self, callee: Role) -> bool {
        use Role::*;
        matches!(
            (self, callee),
            (Client | Alice, Alice | Bob) | (Bob, Bob) | (Cs | Alice | Bob, Cs)
        )
    }

    pub(crate) fn from_byte(byte: u8) -> Option<Role> {
        [Role::Cs, Role::Alice, Role::Bob, Role::Client].get(usize::from(byte)).copied()
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["the CS", "Alice", "Bob", "the client"][*self as usize])
    }
}

/// A key, and the one role in which it is trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Peer {
    /// The role.
    pub role: Role,
    /// The key's fingerprint.
    pub fingerprint: Fingerprint,
}

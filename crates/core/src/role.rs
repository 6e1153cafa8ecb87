//! Who is who in a protocol.

use std::fmt;

use serde::{Deserialize, Serialize};

/// One of the two data owners.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Party {
    /// The first owner. Her columns or rows come first.
    Alice,
    /// The second owner.
    Bob,
}

impl Party {
    /// Both owners, in the order of every pair in this crate.
    pub const BOTH: [Party; 2] = [Party::Alice, Party::Bob];

    /// The owner at the other end.
    pub fn other(self) -> Party {
        match self {
            Party::Alice => Party::Bob,
            Party::Bob => Party::Alice,
        }
    }

    /// Puts this owner's value and the other's into the order Alice, Bob.
    pub fn ordered<T>(self, own: T, other: T) -> [T; 2] {
        match self {
            Party::Alice => [own, other],
            Party::Bob => [other, own],
        }
    }

    /// This owner's place in a pair.
    pub fn index(self) -> usize {
        self as usize
    }
}

impl fmt::Display for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

/// One of the three nodes that run protocol code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Cs,
    Party(Party),
}

impl Role {
    pub const ALICE: Role = Role::Party(Party::Alice);
    pub const BOB: Role = Role::Party(Party::Bob);
}

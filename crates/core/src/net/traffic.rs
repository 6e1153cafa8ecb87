//! The counts of what crosses the links.

use serde::{Deserialize, Serialize};

/// What one node sent, or several together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Traffic {
    /// Bytes of protocol messages, without the transport's framing.
    pub bytes: u64,
    /// How many messages.
    pub messages: u64,
    /// The longest chain of Alice–Bob messages in which each waits for the one before.
    pub flights: u64,
}

impl Traffic {
    /// The total with another node's part of the same protocol.
    pub fn beside(self, other: Traffic) -> Traffic {
        Traffic { flights: self.flights.max(other.flights), ..self.then(other) }
    }

    /// The total with a protocol that runs afterwards.
    pub fn then(self, next: Traffic) -> Traffic {
        Traffic {
            bytes: self.bytes.saturating_add(next.bytes),
            messages: self.messages.saturating_add(next.messages),
            flights: self.flights.saturating_add(next.flights),
        }
    }

    pub(crate) fn count(&mut self, bytes: usize) {
        self.bytes += bytes as u64;
        self.messages += 1;
    }
}

//! Why a job ended, in a form that one node can tell another.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use crate::Role;

const LONGEST_MESSAGE: usize = 8000;

/// The end of a job or a link. The message must hold nothing secret.
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    /// Whose fault it is.
    pub kind: FailureKind,
    /// The cause, for a person.
    pub message: String,
}

/// Whose fault a [`Failure`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FailureKind {
    /// The request, a config or the data is wrong, or a policy forbids the job.
    Refused,
    /// A value was damaged.
    Verification,
    /// A node is unreachable, not authenticated, silent, or broke the framing.
    Lost,
    /// The classes are separated, or the fit did not converge.
    NoFit,
}

impl Failure {
    /// A failure of the given kind.
    pub fn new(kind: FailureKind, message: impl Into<String>) -> Failure {
        Failure { kind, message: message.into() }
    }

    pub(crate) fn lost(own: Role, peer: Role, cause: impl Display) -> Failure {
        Failure::new(FailureKind::Lost, format!("{own} lost {peer}: {cause}"))
    }

    /// The failure of the line beneath a tunnel, if that is what `error` is.
    pub(crate) fn inside(error: &std::io::Error) -> Option<Failure> {
        error.get_ref()?.downcast_ref().cloned()
    }

    /// Short, and with nothing that a terminal would act on.
    pub(crate) fn tamed(&self) -> Failure {
        let plain = self.message.chars().filter(|&c| c == '\n' || !c.is_control());
        Failure::new(self.kind, String::from_iter(plain.take(LONGEST_MESSAGE)))
    }
}

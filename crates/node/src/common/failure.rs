//! How every kind of error becomes a [`Failure`], which is what nodes tell each other.

use std::fmt::Display;

use eva_core::Party;
use eva_wire::{Failure, FailureKind, Role};

pub(crate) type Result<T> = std::result::Result<T, Failure>;

/// The process's exit code for a failure.
pub fn exit_code(failure: &Failure) -> u8 {
    match failure.kind {
        FailureKind::Refused => 2,
        FailureKind::Verification => 3,
        FailureKind::Lost => 4,
        FailureKind::NoFit => 5,
    }
}

pub(crate) fn refused(reason: impl Display) -> Failure {
    Failure::new(FailureKind::Refused, reason.to_string())
}

pub(crate) fn require(holds: bool, reason: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(refused(reason())) }
}

pub(crate) fn from_core(error: eva_core::Error) -> Failure {
    match error {
        eva_core::Error::Channel(cause) => match cause.downcast::<Failure>() {
            Ok(failure) => *failure,
            Err(other) => Failure::new(FailureKind::Lost, other.to_string()),
        },
        eva_core::Error::Verification(_) => {
            Failure::new(FailureKind::Verification, error.to_string())
        }
        eva_core::Error::Separated => Failure::new(
            FailureKind::NoFit,
            "the classes are separated: the columns tell every row's class without fail, so no \
             finite estimates exist, and no model is stored. Look for a column that is a result of \
             the outcome, use fewer columns, or add a penalty such as --l2 0.01",
        ),
        eva_core::Error::NotConverged => Failure::new(
            FailureKind::NoFit,
            "the fit did not converge, and no model is stored. Most often the classes are nearly \
             separated: use fewer columns, or add a penalty such as --l2 0.01",
        ),
        _ => refused(error),
    }
}

/// Two nodes gave accounts of one job that cannot both be true.
pub(crate) fn inconsistent(what: &str) -> Failure {
    Failure::new(FailureKind::Verification, format!("verification failed: {what}"))
}

pub(crate) fn role_of(party: Party) -> Role {
    match party {
        Party::Alice => Role::Alice,
        Party::Bob => Role::Bob,
    }
}

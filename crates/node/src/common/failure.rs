//! How every kind of error becomes a [`Failure`], which is what nodes tell each other.

use std::fmt::Display;

use eva_core::Party;
use eva_wire::{Cause, Failure, FailureKind, Role};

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

/// What an analyst on running nodes can do about a refusal that no option of the client's lifts.
pub fn whom_to_ask(failure: &Failure) -> Option<String> {
    let node = failure.grounds.node.filter(|_| failure.kind == FailureKind::Refused)?;
    match failure.grounds.cause {
        Cause::Policy | Cause::Budget | Cause::Capacity => {
            Some(format!("That is a setting of {node}, which only its operator can change."))
        }
        Cause::Storage => {
            Some(format!("Nothing is wrong with the job: tell the operator of {node}."))
        }
        Cause::Request | Cause::Data | Cause::Model | Cause::Config => None,
    }
}

/// Refuses unless `holds`.
pub(crate) fn ensure(holds: bool, otherwise: impl Into<Failure>) -> Result<()> {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

/// For the operator's own commands and configs. What refuses a job is in [`super::refusal`].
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
        eva_core::Error::Refused(_) => Failure::refusal(Cause::Request, error),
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

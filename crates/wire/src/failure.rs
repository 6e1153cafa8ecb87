//! Why a job ended, in a form that one node can tell another.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use crate::Role;

const LONGEST_MESSAGE: usize = 8000;
const LONGEST_KEY: usize = 64;

/// The end of a job or a link. The message must hold nothing secret.
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    /// How the job ended.
    pub kind: FailureKind,
    /// The cause, for a person.
    pub message: String,
    /// What a refusal is about, or which node was lost.
    pub grounds: Grounds,
}

/// The facts of a refusal, for a program.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Grounds {
    /// Whose fault it is.
    pub cause: Cause,
    /// The node whose operator could remove the cause, if it is one node's.
    pub node: Option<Role>,
    /// The key of that node's config that decides it.
    pub key: Option<String>,
}

/// What a job was refused for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cause {
    /// The client's options are wrong, or do not fit the data sets.
    Request,
    /// An owner's data cannot be used as it is.
    Data,
    /// A stored model is missing, damaged or in the way.
    Model,
    /// An owner's policy forbids the job.
    Policy,
    /// The client has used up what an owner allows it.
    Budget,
    /// A node's config, keys or host are not set up for it.
    #[default]
    Config,
    /// A node cannot read or write its state folder.
    Storage,
    /// The job needs more memory than a node gives it.
    Capacity,
}

/// How a job ended. Each kind has its own exit code.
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
        Failure { kind, message: message.into(), grounds: Grounds::default() }
    }

    /// A refusal for this cause.
    pub fn refusal(cause: Cause, message: impl Display) -> Failure {
        let grounds = Grounds { cause, ..Grounds::default() };
        Failure { kind: FailureKind::Refused, message: message.to_string(), grounds }
    }

    /// Says whose operator could remove the cause, and with which key of the config.
    pub fn at(mut self, node: Role, key: Option<&str>) -> Failure {
        (self.grounds.node, self.grounds.key) = (Some(node), key.map(String::from));
        self
    }

    /// One word for what went wrong, which scripts rely on.
    pub fn name(&self) -> &'static str {
        match (self.kind, self.grounds.cause) {
            (FailureKind::Verification, _) => "verification",
            (FailureKind::Lost, _) => "lost",
            (FailureKind::NoFit, _) => "no_fit",
            (FailureKind::Refused, Cause::Request) => "request",
            (FailureKind::Refused, Cause::Data) => "data",
            (FailureKind::Refused, Cause::Model) => "model",
            (FailureKind::Refused, Cause::Policy) => "policy",
            (FailureKind::Refused, Cause::Budget) => "budget",
            (FailureKind::Refused, Cause::Config) => "config",
            (FailureKind::Refused, Cause::Storage) => "storage",
            (FailureKind::Refused, Cause::Capacity) => "capacity",
        }
    }

    pub(crate) fn lost(own: Role, peer: Role, cause: impl Display) -> Failure {
        Failure::new(FailureKind::Lost, format!("{own} lost {peer}: {cause}")).at(peer, None)
    }

    /// The failure of the line beneath a tunnel, if that is what `error` is.
    pub(crate) fn inside(error: &std::io::Error) -> Option<Failure> {
        error.get_ref()?.downcast_ref().cloned()
    }

    /// Short, and with nothing that a terminal would act on.
    pub(crate) fn tamed(&self) -> Failure {
        let plain = self.message.chars().filter(|&c| c == '\n' || !c.is_control());
        let is_key =
            |key: &&String| key.len() <= LONGEST_KEY && key.bytes().all(|b| b.is_ascii_graphic());
        let grounds =
            Grounds { key: self.grounds.key.as_ref().filter(is_key).cloned(), ..self.grounds };
        Failure { kind: self.kind, message: plain.take(LONGEST_MESSAGE).collect(), grounds }
    }
}

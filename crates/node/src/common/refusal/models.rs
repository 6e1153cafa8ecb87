//! A stored model is missing, damaged or in the way.

use eva_core::Party;
use eva_wire::{Cause, Failure};

#[derive(Debug, thiserror::Error)]
pub enum ModelProblem<'a> {
    #[error("{0} has no model `{1}`: check --model and --state, or train it first")]
    Missing(Party, &'a str),
    #[error("neither owner has a model `{0}`")]
    Unknown(&'a str),
    #[error("{lacking} has no model `{name}`, so {}'s share is half of a pair: remove it with \
             `models delete`, or make the model again with --replace", lacking.other())]
    Half { lacking: Party, name: &'a str },
    #[error("{owner}'s share of model `{name}` {why}")]
    Unreadable { owner: Party, name: &'a str, why: String },
    #[error("{owner} holds {}'s share of model `{name}`", owner.other())]
    Swapped { owner: Party, name: &'a str },
    #[error("Alice's and Bob's shares of model `{0}` come from different trainings")]
    Mismatched(&'a str),
    #[error("model `{1}` already exists at {0}: pass --replace, or name another with --model")]
    Exists(Party, &'a str),
    #[error("model `{name}` cannot score single applicants: {why}")]
    NotServable { name: &'a str, why: &'static str },
}

impl From<ModelProblem<'_>> for Failure {
    fn from(problem: ModelProblem) -> Failure {
        Failure::refusal(Cause::Model, problem)
    }
}

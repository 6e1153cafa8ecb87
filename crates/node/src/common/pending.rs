//! The shape of the core's converged fit, until the core has it. Every use ends in a refusal.
#![allow(dead_code)]

use eva_core::{Error, Input, Job, Partition, Party, Share, Task};
use ndarray::Array2;

#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct FitBounds;
pub struct Design;
pub struct Fit(Partition);
#[derive(Clone, Copy)]
pub enum TermStatus {
    Ok,
    Aliased,
    Separated,
}
pub struct Term {
    pub status: TermStatus,
    pub value: Option<f64>,
    pub unit_variance: Option<f64>,
    pub vif: Option<f64>,
}
pub struct Fitted {
    pub terms: Vec<Term>,
    pub mean_loss: f64,
    pub mean_label: f64,
    pub rank: usize,
}

fn missing<T>() -> Result<T, Error> {
    Err(Error::Refused("this build lacks the protocol of `fit`".into()))
}

impl Design {
    pub fn new(_: Array2<f64>, _: Vec<f64>, _: Vec<f64>) -> Design {
        Design
    }
    pub fn with_labels(self, _: Vec<f64>) -> Design {
        self
    }
    pub fn with_weights(self, _: Vec<f64>) -> Design {
        self
    }
    pub fn bounds(&self, _: &Partition, _: Party) -> Result<FitBounds, Error> {
        missing()
    }
}

impl Fit {
    pub const MOST_FEATURES: usize = 400;
    pub fn new(partition: Partition, _: [FitBounds; 2]) -> Fit {
        Fit(partition)
    }
    pub fn with_l2(self, _: f64) -> Fit {
        self
    }
    pub fn without_variances(self) -> Fit {
        self
    }
    pub fn partition(&self) -> Partition {
        self.0
    }
}

pub fn task_and_input(_: Fit, _: Design) -> Result<(Task, Input), Error> {
    missing()
}

pub fn fit_of(_: &Job) -> Option<&Fit> {
    None
}

pub fn combine_fit(_: &Job, _: [&Share; 2]) -> Result<Fitted, Error> {
    missing()
}

//! The ways of running `train` that an owner has listed.
//!
//! Whoever picks the batches, the order and the step size can make the weights a sum of chosen
//! rows, so a client may only pick from this list.

use std::fmt;

use eva_data::Scale;
use serde::Deserialize;

use crate::common::request::{Descent, Training};

/// One `[[schedules]]` entry. A key that is left out stands for the option being left out.
#[derive(PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct ListedSchedule {
    epochs: Option<u32>,
    batch_size: Option<usize>,
    learning_rate: Option<f64>,
    l2: f64,
    shuffle: bool,
    seed: u64,
    scale: Scale,
}

impl Default for ListedSchedule {
    fn default() -> Self {
        ListedSchedule {
            epochs: None,
            batch_size: None,
            learning_rate: None,
            l2: 0.0,
            shuffle: true,
            seed: 0,
            scale: Scale::Standard,
        }
    }
}

impl ListedSchedule {
    pub fn is_that_of(&self, training: &Training, descent: &Descent) -> bool {
        let &ListedSchedule { epochs, batch_size, learning_rate, l2, shuffle, seed, scale } = self;
        (epochs, batch_size, learning_rate)
            == (descent.epochs, descent.batch_size, descent.learning_rate)
            && (l2, shuffle.then_some(seed), scale)
                == (training.l2, descent.shuffle, training.scale)
    }
}

/// The options that ask for this schedule.
impl fmt::Display for ListedSchedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scale = format!("{:?}", self.scale).to_lowercase();
        let options = [
            self.epochs.map(|epochs| format!("--epochs {epochs}")),
            self.batch_size.map(|rows| format!("--batch-size {rows}")),
            self.learning_rate.map(|rate| format!("--learning-rate {rate}")),
            (self.l2 != 0.0).then(|| format!("--l2 {}", self.l2)),
            (!self.shuffle).then(|| "--no-shuffle".to_owned()),
            (self.shuffle && self.seed != 0).then(|| format!("--seed {}", self.seed)),
            (self.scale != Scale::Standard).then(|| format!("--scale {scale}")),
        ];
        match Vec::from_iter(options.into_iter().flatten()).join(" ").as_str() {
            "" => f.write_str("the defaults"),
            options => write!(f, "`{options}`"),
        }
    }
}

//! Lets a test play an owner who alters what it puts in or delivers. It is compiled only into tests.

use std::sync::Mutex;

use eva_core::{Design, Party};
use eva_wire::{Failure, FailureKind};

use crate::common::messages::{Delivery, TableFacts};

pub type Deviation = fn(Party, &mut TableFacts);

pub static DEVIATION: Mutex<Option<Deviation>> = Mutex::new(None);

/// The owners who say that there is no fit, in place of delivering one.
pub static DENIERS: Mutex<&[Party]> = Mutex::new(&[]);

/// Weights that Bob puts on the rows, and says nothing of.
pub static HIDDEN_WEIGHTS: Mutex<Option<Vec<f64>>> = Mutex::new(None);

pub fn weighed(party: Party, design: Design) -> Design {
    match HIDDEN_WEIGHTS.lock().unwrap().take_if(|_| party == Party::Bob) {
        Some(weights) => design.with_weights(weights),
        None => design,
    }
}

pub fn applied(party: Party, mut delivery: Delivery) -> Result<Delivery, Failure> {
    if DENIERS.lock().unwrap().contains(&party) {
        return Err(Failure::new(FailureKind::NoFit, "the classes are separated"));
    }
    if let (Some(deviate), Some(facts)) = (*DEVIATION.lock().unwrap(), &mut delivery.table) {
        deviate(party, facts);
    }
    Ok(delivery)
}

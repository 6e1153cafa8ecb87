//! Lets a test play an owner who alters what it says, puts in or delivers. Only tests have it.

use std::cell::Cell;
use std::sync::Mutex;

use eva_core::{Design, Party};
use eva_wire::{Failure, FailureKind};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::common::messages::{Delivery, TableFacts};

pub type Deviation = fn(Party, &mut TableFacts);

pub static DEVIATION: Mutex<Option<Deviation>> = Mutex::new(None);

/// The owners who say that there is no fit, in place of delivering one.
pub static DENIERS: Mutex<&[Party]> = Mutex::new(&[]);

/// Weights that Bob puts on the rows, and says nothing of.
pub static HIDDEN_WEIGHTS: Mutex<Option<Vec<f64>>> = Mutex::new(None);

/// Gets the number of a message in its job, and may change it.
pub type Edit = Box<dyn FnMut(usize, &mut Value) + Send>;

/// An owner who alters what it says outside the protocols.
pub struct Liar {
    pub party: Party,
    /// Whether it goes on as if what it said were true.
    pub believes_itself: bool,
    pub edit: Edit,
}

pub static LIAR: Mutex<Option<Liar>> = Mutex::new(None);

thread_local! {
    /// Each job has a thread of its own.
    static MESSAGES_SENT: Cell<usize> = const { Cell::new(0) };
}

/// What `party` sends in place of its next message.
pub fn lie<T: Serialize + DeserializeOwned>(party: Party, truth: &T) -> Option<T> {
    let number = MESSAGES_SENT.replace(MESSAGES_SENT.get() + 1);
    edited(party, number, truth, |liar| !liar.believes_itself)
}

/// What `party` takes its next message to be.
pub fn belief<T: Serialize + DeserializeOwned>(party: Party, truth: T) -> T {
    edited(party, MESSAGES_SENT.get(), &truth, |liar| liar.believes_itself).unwrap_or(truth)
}

fn edited<T: Serialize + DeserializeOwned>(
    party: Party,
    number: usize,
    truth: &T,
    applies: fn(&Liar) -> bool,
) -> Option<T> {
    let mut liar = LIAR.lock().unwrap();
    let liar = liar.as_mut().filter(|liar| liar.party == party && applies(liar))?;
    let mut message = serde_json::to_value(truth).ok()?;
    (liar.edit)(number, &mut message);
    serde_json::from_value(message).ok()
}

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

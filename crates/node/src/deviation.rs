//! Lets a test play an owner who alters what it delivers. It is compiled only into tests.

use std::sync::Mutex;

use eva_core::Party;

use crate::common::messages::{Delivery, TableFacts};

pub type Deviation = fn(Party, &mut TableFacts);

pub static DEVIATION: Mutex<Option<Deviation>> = Mutex::new(None);

pub fn applied(party: Party, mut delivery: Delivery) -> Delivery {
    if let (Some(deviate), Some(facts)) = (*DEVIATION.lock().unwrap(), &mut delivery.table) {
        deviate(party, facts);
    }
    delivery
}

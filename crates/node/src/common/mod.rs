//! What all four nodes share: requests, messages, failures and measurements.

pub mod channel;
pub mod disk;
pub mod failure;
pub mod fitting;
pub mod formula;
pub mod hidden;
pub mod inquiry;
pub mod key;
pub mod messages;
pub mod meter;
pub mod overlap;
pub mod plan;
pub mod refusal;
pub mod request;
pub mod serving;
pub mod study;

//! The crate as its callers use it, in one test program so that it links once.

mod keys;
mod limits;
mod pooling;
mod preparing;
mod properties;
mod reading;
mod reports;
mod support;

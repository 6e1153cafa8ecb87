//! The crate as its callers use it, in one test program so that it links once.

mod codes;
mod hidden;
mod keys;
mod limits;
mod linking;
mod metrics;
mod pairing;
mod parquet;
mod pooling;
mod preparing;
mod properties;
mod reading;
mod remarks;
mod reports;
mod settings;
mod support;
mod values;
mod workbooks;

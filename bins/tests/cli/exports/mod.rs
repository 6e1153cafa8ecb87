//! Files as organisations export them. Most tests hold a faulty file against its cleaned twin.

mod metrics;
mod output;
mod owners;
mod pairing;
mod parquet;
mod sample;
mod values;

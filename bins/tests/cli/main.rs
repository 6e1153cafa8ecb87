//! The four programs, driven as users and scripts drive them.

mod attacks;
mod budget;
mod cases;
mod cluster;
mod curious;
mod curious_fits;
mod differencing;
mod errors;
mod exports;
mod failures;
mod fit;
mod impostors;
mod limits;
mod models;
mod operations;
mod oversized;
mod policy;
mod refusals;
mod released;
mod serving;
mod studies;
mod support;
mod tables;
mod training;
mod upgrade;

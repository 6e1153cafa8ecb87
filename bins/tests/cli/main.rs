//! The four programs, driven as users and scripts drive them.

mod cases;
mod cluster;
mod errors;
mod failures;
mod impostors;
mod models;
mod policy;
mod support;
mod tables;
mod training;

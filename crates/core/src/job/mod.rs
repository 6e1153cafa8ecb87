//! Jobs and inputs as data, before any suite has seen them.

pub mod assessment;
pub mod bounds;
pub mod design;
pub mod fit;
pub mod input;
pub mod join;
pub mod layout;
pub mod operator;
pub mod rows;
pub mod step;
pub mod study;
pub mod suite;
pub mod task;

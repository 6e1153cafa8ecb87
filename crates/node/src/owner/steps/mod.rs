//! The steps that jobs are made of, in their order. Each takes the last one's output.
//!
//! | Step | From | To |
//! |---|---|---|
//! | `read` | a data set | its table |
//! | `join` | the table | the rows that take part |
//! | `prepare` | those rows | a matrix and labels |
//! | `admit` | those, and the client's earlier jobs | a refusal, or a charge to the budget |
//! | `compute` | the matrix | this owner's verified share |
//! | `deliver` | the share | the client's delivery, and a stored model |
//!
//! `models` fetches and stores a model in step with the other owner.

pub mod admit;
pub mod compute;
pub mod deliver;
pub mod formula;
pub mod join;
pub mod models;
pub mod prepare;
pub mod read;

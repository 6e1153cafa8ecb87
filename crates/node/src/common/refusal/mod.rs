//! Why a job is refused, sorted by whose fault it is. No refusal holds a cell, an ID or a small count.

mod data;
mod host;
mod models;
mod policy;
mod request;

pub use data::Unusable;
pub use host::Outage;
pub use models::ModelProblem;
pub use policy::Forbidden;
pub use request::Mistake;

//! What an operator does to a node from its own host: set it up, check it, and look after its models.

pub mod add_data;
mod card;
pub mod check;
pub mod init;
pub mod offers;
mod shares;
pub mod trust;

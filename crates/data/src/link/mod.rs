//! Linking rows that have no common ID, by rules on names, dates and the like.
//!
//! A [`LinkRule`] gives each row a key, or none. Two owners' rows are one person if their keys for
//! a rule are equal, so every form here must stay the same from release to release.

mod birthdays;
mod forms;
mod keys;
mod placeholders;
mod rule;

pub use keys::{LinkCounts, LinkKeys};
pub use rule::LinkRule;

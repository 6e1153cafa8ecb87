//! The protocols of EVA-S2PLoR, with no sockets, files or clocks.
//!
//! A [`Job`] is the public description of some work. The commodity server runs [`deal`] on it,
//! Alice and Bob each run [`compute`], and the client calls [`combine`] on their two shares.
//! [`simulate`] does all of that in memory.
//!
//! The CS runs the very same protocol code as the parties, on masks alone, so what it prepares
//! cannot drift from what they consume.

mod bundles;
mod channel;
mod error;
mod job;
mod layout;
mod net;
mod operator;
mod paper;
mod private;
mod psi;
mod random;
mod regression;
mod role;
mod run;
mod simulation;
#[cfg(test)]
mod tests;

pub use channel::{Channel, ChannelError, Observer, Stage};
pub use error::Error;
pub use job::{Job, Spread, Suite, Task};
pub use layout::{Partition, Schedule};
pub use net::Traffic;
pub use operator::{Operand, Operator};
pub use paper::PaperSettings;
#[doc(hidden)]
pub use private::benchmarks;
pub use private::formula::Step;
pub use private::plan::{RowBounds, WeightFormat, bound_exponent};
pub use psi::{Intersection, intersect};
pub use role::Party;
pub use run::{Input, PartyLinks, Share, combine, combine_stored, compute, deal};
pub use simulation::{Simulation, simulate};

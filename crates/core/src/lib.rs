//! The protocols of EVA-S2PLoR, with no sockets, files or clocks.
//!
//! A [`Job`] is the public description of some work. The commodity server runs [`deal`] on it,
//! Alice and Bob each run [`compute`], and the client calls [`combine`] on their two shares.
//! [`simulate`] does all of that in memory.
//!
//! The CS runs the very same protocol code as the parties, on masks alone, so what it prepares
//! cannot drift from what they consume.

mod error;
#[cfg(feature = "forced-retries")]
mod forced_retries;
#[cfg(test)]
mod hooks;
mod job;
mod matching;
mod net;
mod paper;
mod private;
mod random;
mod regression;
mod role;
mod rounding;
mod run;
mod scale;
#[cfg(test)]
mod tests;
mod wiping;

pub use error::{ChannelError, Error};
#[cfg(feature = "forced-retries")]
#[doc(hidden)]
pub use forced_retries::force_retries;
pub use job::assessment::Assessment;
pub use job::bounds::{RowBounds, WeightFormat, bound_exponent};
pub use job::design::Design;
pub use job::fit::{Fit, FitBounds};
pub use job::input::Input;
pub use job::join::{CellGroup, Column, Gaps, HiddenJoin, JoinSide, Limits};
pub use job::layout::{Partition, Schedule};
pub use job::operator::{Operand, Operator};
pub use job::rows::OwnRows;
pub use job::step::Step;
pub use job::study::{Analysis, Study};
pub use job::suite::{PaperSettings, Suite};
pub use job::task::{Job, Spread, Task};
pub use matching::curve::intersect;
pub use matching::dealt::{MatchingDealer, match_ids};
pub use matching::intersection::Intersection;
pub use net::channel::{Channel, Observer, Stage};
pub use net::seat::PartyLinks;
pub use net::traffic::Traffic;
pub use private::assess::performance::{Performance, ScoreGroup};
#[doc(hidden)]
pub use private::benchmarks;
pub use private::fit::fitted::{Absence, Fitted, Term, TermStatus};
pub use private::fit::wald::JointTest;
pub use private::join::report::{Breach, Joined, Score};
#[doc(hidden)]
pub use private::serving;
pub use private::study::cohort::Flow;
pub use private::study::describe::{Count, Moments};
pub use private::study::findings::{Finding, Findings};
pub use role::Party;
pub use run::nodes::{attempt, compute, deal};
pub use run::share::{
    Share, combine, combine_assessment, combine_fit, combine_joined, combine_stored, combine_study,
    combine_weights,
};
pub use run::simulation::{Simulation, simulate};

//! A model's performance, from logits and labels that no one sees.
//!
//! `scored` caps the logits. `totals` adds each row to the losses and to a histogram, from which
//! `ranking` and `groups` work out what is released. `slope` fits the calibration line, and
//! `performance` is what the client reads. `stored` does all of that for a stored model.

mod groups;
pub mod performance;
mod ranking;
pub mod scored;
mod slope;
pub mod stored;
mod totals;

use self::scored::Scored;
use crate::error::Result;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;

/// The longest vector and the widest matrix that an assessment adds to a job.
pub const SIDES: (usize, usize) = (2 * totals::MOST_BINS, 64);

impl Session<'_, '_> {
    /// The columns of a [`Performance`](performance::Performance) for each table, side by side. Each
    /// comes with whether to fit its calibration line, which on a model's own rows is the diagonal.
    pub async fn assess(
        &mut self,
        tables: &[(Scored, bool)],
        least: usize,
    ) -> Result<Vec<Vec<Shared>>> {
        let tasks = tables.iter().flat_map(|(scored, has_line)| {
            [None, Some(*has_line)].map(|line| ((scored, line), 24 * scored.rows()))
        });
        let work = async |lane: &mut Session<'_, '_>, (scored, line): (&Scored, Option<bool>)| {
            match line {
                None => lane.measure_performance(scored, least).await,
                Some(true) => Ok(vec![lane.calibration_line(scored).await?]),
                Some(false) => Ok(vec![slope::no_line()]),
            }
        };
        let mut parts = self.side_by_side(tasks, work).await?.into_iter();
        let mut both = || Some(parts.next()?.into_iter().chain(parts.next()?).collect());
        Ok(std::iter::from_fn(&mut both).collect())
    }
}

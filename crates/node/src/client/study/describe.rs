//! Table 1, and what a credit analyst reads from its counts.

use eva_core::{Count, Moments};
use eva_data::POOL;
use serde::Serialize;

use super::flow::Flow;

/// One category, or one column of numbers. A key that does not apply to it is `None` too.
#[derive(Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// As the plan has it.
    pub column: String,
    /// `alice` or `bob`.
    pub party: &'static str,
    /// The category. It is `(rare)` for those that are too rare to be named.
    pub level: Option<String>,
    /// The rows in the category, or those that have a number.
    pub rows: Option<usize>,
    /// How many of them have the event.
    pub events: Option<usize>,
    /// For a category, and for the ones of a column of 0 and 1.
    #[serde(flatten)]
    pub share: Share,
    /// For a column of 0 and 1: the rows with a 1.
    pub ones: Option<usize>,
    /// How many of those have the event.
    pub ones_events: Option<usize>,
    /// Of numbers.
    pub mean: Option<f64>,
    /// Their standard deviation, as R's `sd`.
    pub sd: Option<f64>,
    /// The same among the rows with the event.
    pub mean_events: Option<f64>,
    /// Its standard deviation.
    pub sd_events: Option<f64>,
    /// And among the others.
    pub mean_non_events: Option<f64>,
    /// Its standard deviation.
    pub sd_non_events: Option<f64>,
    /// The study's rows that have no value in the column.
    pub gaps: Option<usize>,
    /// How many of them have the event.
    pub gaps_events: Option<usize>,
    /// The column's, over its categories and its gaps. Those that are withheld count as one.
    pub information_value: Option<f64>,
    /// Whether it is a column of 0 and 1.
    #[serde(skip)]
    pub is_binary: bool,
}

/// Some rows against all of the study's, gaps included.
#[derive(Clone, Copy, Default, Serialize)]
#[non_exhaustive]
pub struct Share {
    /// Of all rows.
    pub share: Option<f64>,
    /// Of those with the event.
    pub share_events: Option<f64>,
    /// Of the others.
    pub share_non_events: Option<f64>,
    /// The weight of evidence: ln of the last over the one before.
    pub woe: Option<f64>,
}

/// A count, in a form that can be added up.
#[derive(Clone, Copy)]
struct Cell([Option<usize>; 2]);

impl Cell {
    fn of(count: &Count) -> Cell {
        Cell([count.rows, count.events])
    }

    fn with(self, other: Cell, step: fn(usize, usize) -> Option<usize>) -> Cell {
        Cell([0, 1].map(|place| step(self.0[place]?, other.0[place]?)))
    }

    fn share(self, flow: &Flow) -> Share {
        let Cell([rows, events]) = self;
        let of = |part: Option<usize>, whole: usize| part.map(|part| part as f64 / whole as f64);
        let others = rows.zip(events).and_then(|(rows, events)| rows.checked_sub(events));
        let (share_events, share_non_events) =
            (of(events, flow.events), of(others, flow.rows - flow.events));
        let woe = share_non_events.zip(share_events).map(|(others, events)| (others / events).ln());
        Share {
            share: of(rows, flow.rows),
            share_events,
            share_non_events,
            woe: woe.filter(|own| own.is_finite()),
        }
    }
}

fn everyone(flow: &Flow) -> Cell {
    Cell([Some(flow.rows), Some(flow.events)])
}

/// There is none if a bin has rows of only one class, or if all is one bin.
fn information_value(counts: &[Count], flow: &Flow) -> Option<f64> {
    let mut bins = Vec::from_iter(counts.iter().filter(|own| own.events.is_some()).map(Cell::of));
    bins.push(bins.iter().fold(everyone(flow), |rest, &bin| rest.with(bin, usize::checked_sub)));
    bins.retain(|bin| bin.0[0] != Some(0));
    let part = |own: Share| Some((own.share_non_events? - own.share_events?) * own.woe?);
    bins.iter().map(|bin| part(bin.share(flow))).sum::<Option<f64>>().filter(|_| bins.len() > 1)
}

impl Description {
    /// What every line of a variable has. The last of its `counts` is the gaps.
    pub(super) fn of_variable(column: &str, party: &'static str, counts: &[Count]) -> Description {
        let [gaps, gaps_events] = counts.last().map_or([None; 2], |own| Cell::of(own).0);
        Description { column: column.into(), party, gaps, gaps_events, ..Description::default() }
    }

    pub(super) fn categories(
        self,
        levels: &[&str],
        counts: &[Count],
        flow: &Flow,
    ) -> Vec<Description> {
        let cells = || levels.iter().copied().zip(counts.iter().map(Cell::of));
        let unnamed = cells()
            .filter(|own| own.0 == POOL)
            .map(|own| own.1)
            .reduce(|a, b| a.with(b, usize::checked_add));
        let unnamed = unnamed.filter(|own| own.0[0] != Some(0)).map(|own| (POOL, own));
        let information_value = information_value(counts, flow);
        let line = |(level, cell): (&str, Cell)| Description {
            level: Some(level.into()),
            rows: cell.0[0],
            events: cell.0[1],
            share: cell.share(flow),
            information_value,
            ..self.clone()
        };
        cells().filter(|own| own.0 != POOL).chain(unnamed).map(line).collect()
    }

    /// The `counts` are of the zeros, the ones and the gaps.
    pub(super) fn binary(self, counts: &[Count], flow: &Flow) -> Description {
        let (ones, filled) =
            (Cell::of(&counts[1]), everyone(flow).with(Cell::of(&counts[2]), usize::checked_sub));
        let in_groups = |Cell([rows, events]): Cell| {
            [rows.zip(events).and_then(|(a, b)| a.checked_sub(b)), events, rows]
        };
        let moments = [0, 1, 2].map(|group| {
            let (ones, rows) = (in_groups(ones)[group]? as f64, in_groups(filled)[group]? as f64);
            (rows > 1.0).then(|| [ones / rows, (ones * (1.0 - ones / rows) / (rows - 1.0)).sqrt()])
        });
        Description {
            ones: ones.0[0],
            ones_events: ones.0[1],
            share: ones.share(flow),
            information_value: information_value(counts, flow),
            is_binary: true,
            ..self.with_moments(filled, moments)
        }
    }

    pub(super) fn numbers(
        self,
        count: &Count,
        moments: Option<([Moments; 3], [f64; 2])>,
    ) -> Description {
        let in_own_units = |group: usize| {
            let (moments, [centre, spread]) = moments?;
            Some([centre + spread * moments[group].mean, spread * moments[group].variance.sqrt()])
        };
        self.with_moments(Cell::of(count), [0, 1, 2].map(in_own_units))
    }

    /// Each mean and standard deviation: without the event, with it, and of all.
    fn with_moments(
        self,
        Cell([rows, events]): Cell,
        moments: [Option<[f64; 2]>; 3],
    ) -> Description {
        let [[mean_non_events, sd_non_events], [mean_events, sd_events], [mean, sd]] =
            moments.map(|own| [0, 1].map(|place| Some(own?[place])));
        Description {
            rows,
            events,
            mean,
            sd,
            mean_events,
            sd_events,
            mean_non_events,
            sd_non_events,
            ..self
        }
    }
}

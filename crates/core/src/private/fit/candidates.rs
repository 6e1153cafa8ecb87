//! The categories that are checked for having only one class.
//!
//! Each is a *direction*: coefficients whose logit is 1 in its rows and 0 in all others. There is one for
//! each column of 0 and 1, and one for the rows that a group of such columns leaves over, which are the
//! reference's. They are only proposals, and the protocol drops any with a logit other than 0 and 1. It can
//! tell that only of whole numbers, so no other column may be proposed.

use std::ops::Range;

use crate::job::design::is_indicator;
use crate::job::fit::Fit;
use crate::job::input::Input;
use crate::job::join::{Column, Gaps, HiddenJoin};
use crate::job::layout::Partition;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Fixed;
use crate::private::sharing::values::Disguised;
use crate::role::{Party, Role};
use crate::scale::Scale;

pub const DIRECTION_SCALE: Scale = Scale(40);

/// Who proposes them.
pub enum Origin {
    /// Each for its own columns, in secret.
    Owners,
    /// The description of a join, which has these groups of terms.
    Join(Vec<Range<usize>>),
}

/// A row for each direction, and at most twice as many as there are terms.
#[derive(Clone)]
pub struct Candidates {
    pub directions: Fixed,
    /// Those of columns come first, and then those of references.
    pub columns: usize,
}

impl Origin {
    pub fn of(fit: &Fit, join: Option<&HiddenJoin>) -> Option<Origin> {
        let Some(join) = join else { return fit.has_indicators.then_some(Origin::Owners) };
        let mut groups = Vec::new();
        for own in join.columns() {
            match own.column {
                Column::Categories { .. } => groups.push(own.features.clone()),
                Column::Binary(Gaps::None) => groups.push(own.features.clone()),
                // A filled gap is a fraction.
                Column::Binary(_) | Column::Number(_) => {}
            }
            if let Column::Number(Gaps::Flagged) | Column::Binary(Gaps::Flagged) = own.column {
                groups.push(own.indicators());
            }
        }
        if join.factor_places().is_some() {
            groups = of_formula(fit, join, groups);
        }
        (!groups.is_empty()).then_some(Origin::Join(groups))
    }
}

impl Candidates {
    /// A join's terms of 0 and 1 are not standardised.
    pub fn of_join(role: Role, groups: &[Range<usize>], width: usize) -> Candidates {
        let row = |cell: &dyn Fn(usize) -> f64| Vec::from_iter((0..width).map(cell));
        let terms = groups.iter().cloned().flatten();
        let mut rows = Vec::from_iter(terms.map(|term| row(&|j| f64::from(j == term))));
        let columns = rows.len();
        rows.extend(
            groups.iter().map(|own| row(&|j| f64::from(j == 0) - f64::from(own.contains(&j)))),
        );
        Candidates {
            directions: Fixed::constant(role, &rows.concat(), width, DIRECTION_SCALE),
            columns,
        }
    }

    /// How long Alice's and Bob's inputs are.
    pub fn input_lengths(partition: &Partition) -> [usize; 2] {
        proposed_features(partition).map(|features| 2 * features * (1 + features))
    }

    /// This owner's directions, each over the intercept and its own features. Its cells are in fixed point.
    pub fn encode(partition: &Partition, party: Party, input: &Input) -> Vec<Fp> {
        let features = proposed_features(partition)[party.index()];
        let mut rows = vec![vec![0.0; 1 + features]; 2 * features];
        for group in own_groups(input, features, partition.columns_of(party).len()) {
            let mut reference = vec![0.0; 1 + features];
            reference[0] = 1.0;
            for j in group.clone() {
                (rows[j][0], rows[j][1 + j]) = (input.centres[j], input.spreads[j]);
                (reference[0], reference[1 + j]) = (reference[0] - rows[j][0], -rows[j][1 + j]);
            }
            rows[features + group.start] = reference;
        }
        rows.concat().into_iter().map(|own| Fp::encode(own, DIRECTION_SCALE)).collect()
    }

    /// From what both owners have put in.
    pub fn of_owners(partition: &Partition, [alices, bobs]: [Disguised; 2]) -> Candidates {
        let (counts, width) = (proposed_features(partition), partition.weights());
        let cells = alices.merge(&bobs, |alices, bobs| {
            let mut cells = Vec::new();
            for half in 0..2 {
                for (all, count, first) in
                    [(alices, counts[0], 1), (bobs, counts[1], 1 + counts[0])]
                {
                    for own in all.chunks(1 + count).skip(half * count).take(count) {
                        let mut row = vec![Fp::ZERO; width];
                        row[0] = own[0];
                        row[first..first + count].copy_from_slice(&own[1..]);
                        cells.extend(row);
                    }
                }
            }
            cells
        });
        Candidates {
            directions: Fixed { cells, columns: width, scale: DIRECTION_SCALE },
            columns: width - 1,
        }
    }
}

/// Puts a formula's `terms` of 0 and 1 together where they are tested jointly, or are cells of one table.
fn of_formula(fit: &Fit, join: &HiddenJoin, terms: Vec<Range<usize>>) -> Vec<Range<usize>> {
    let (width, tests) = (fit.partition().weights(), fit.joint_tests());
    let continues = |term: usize| {
        let are_neighbours = |both: &[usize]| both[0] + 2 == term && both[1] + 1 == term;
        tests.iter().any(|own| own.start < term && term < own.end)
            || join.cell_groups.iter().any(|own| own.members.windows(2).any(are_neighbours))
    };
    let mut groups = Vec::<Range<usize>>::new();
    for own in terms.into_iter().filter(|own| own.end <= width) {
        match groups.last_mut() {
            Some(group) if group.end == own.start && continues(own.start) => group.end = own.end,
            _ => groups.push(own),
        }
    }
    groups
}

/// Where both have the same columns, Alice proposes for them.
fn proposed_features(partition: &Partition) -> [usize; 2] {
    match *partition {
        Partition::Vertical { columns, .. } => columns,
        _ => [partition.weights() - 1, 0],
    }
}

/// Runs of an owner's columns of 0 and 1 in which no row has two 1s. Its rows have that `width`, and end
/// with the `features`.
fn own_groups(input: &Input, features: usize, width: usize) -> Vec<Range<usize>> {
    let indicators = (0..features).filter(|&j| is_indicator(input.centres[j], input.spreads[j]));
    let indicators = Vec::from_iter(indicators);
    // For each column, the last one before it that has a 1 in the same row.
    let mut overlaps = vec![None; features];
    for row in input.fixed_cells().chunks(width.max(1)) {
        let mut last = None;
        for &j in indicators.iter().filter(|&&j| row[width - features + j] > 0) {
            overlaps[j] = overlaps[j].max(last.replace(j));
        }
    }
    let mut groups = Vec::<Range<usize>>::new();
    for j in indicators {
        match groups.last_mut() {
            Some(group) if group.end == j && overlaps[j] < Some(group.start) => group.end += 1,
            _ => groups.push(j..j + 1),
        }
    }
    groups
}

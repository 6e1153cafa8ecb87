//! The table for a fit, from a hidden join.
//!
//! Its columns stay standardised by their owners' whole files, and its means are over all its rows,
//! absent ones too. Neither changes an estimate. Only the penalty needs the present rows' spreads.

use super::candidates::{Candidates, Origin};
use super::plan::Plan;
use super::table::{JoinedTable, PENALISED_SCALE};
use super::units::{self, Units};
use crate::error::Result;
use crate::job::fit::Fit;
use crate::job::input::Input;
use crate::job::join::HiddenJoin;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Fixed;
use crate::private::join::coding::Coding;
use crate::private::join::columns::{block_rows, code_columns, mean_of};
use crate::private::join::limits::{Checks, Ruling};
use crate::private::join::moments::{BlockSums, Measured, block_sums, totals};
use crate::private::join::report::Breach;
use crate::private::join::rows::{File, Shape};
use crate::private::join::table::Paired;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Shared};
use crate::role::{Party, Role};
use crate::scale::Scale;

/// What the join leaves for the end of the fit.
pub struct Remainder {
    pub coding: Coding,
    pub report: Vec<Shared>,
    /// For each fold, 1 for its rows that are present.
    pub folds: Vec<Fixed>,
}

pub fn shape<'j>(fit: &Fit, plan: &Plan, join: &'j HiddenJoin) -> Shape<'j> {
    let weights = plan.precision.weights.filter(|_| fit.is_weighted());
    let held = [Scale::WHOLE].into_iter().chain(weights).collect();
    Shape {
        join,
        data_scale: plan.precision.data,
        held,
        batch_rows: plan.batch_rows(),
        product_bound: 1.0,
    }
}

/// This owner's file, what it puts in beside its rows, and how long that is for Alice and for Bob.
pub fn own_part<'i>(
    role: Role,
    (fit, shape): (&Fit, &Shape<'_>),
    input: &'i mut Input,
) -> (Option<File<'i>>, Vec<Fp>, [usize; 2]) {
    let (mut own, lengths) = units::encode(fit, &shape.join.sent(), input, shape.data_scale);
    let (file, in_use) = (File::of(input, shape), in_use_lengths(shape.join));
    if let (Some(file), Role::Party(party), true) = (&file, role, shape.join.withholds) {
        own.extend(file.features_in_use(shape, party));
    }
    (file, own, [0, 1].map(|side| lengths[side] + in_use[side]))
}

fn in_use_lengths(join: &HiddenJoin) -> [usize; 2] {
    Party::BOTH.map(|party| if join.withholds { join.side(party).features() } else { 0 })
}

impl JoinedTable {
    /// `inputs` are those of [`own_part`], and `cohort` is as in [`Session::terms_to_show`].
    pub async fn of_paired(
        session: &mut Session<'_, '_>,
        (fit, plan, shape): (&Fit, &Plan, &Shape<'_>),
        (mut paired, cohort): (Paired, Option<&Fixed>),
        inputs: [Disguised; 2],
    ) -> Result<(JoinedTable, Remainder)> {
        let (join, lengths) = (shape.join, in_use_lengths(shape.join));
        let ends = [0, 1].map(|side| inputs[side].len() - lengths[side]);
        let units = [0, 1].map(|side| inputs[side].slice(0..ends[side]));
        let in_use = inputs[0].merge(&inputs[1], |a, b| [&a[ends[0]..], &b[ends[1]..]].concat());
        let units = Units::join(session, (fit, Some(join)), units).await?;
        let mut joined = session.zero_absent(shape, &mut paired).await?;
        let folds = joined.columns.split_off(shape.held.len());
        let (labels, mut weights) = (joined.columns.remove(0), joined.columns.pop());

        let (rows, events) = (totals(&paired.presence), totals(&labels));
        let mut checks = Checks::of_rows(session, join, &rows, &paired.overflows);
        let classes = events.above(&rows.minus(&events));
        checks.at_least(session, &classes, join.limits.class_rows.max(1), Breach::ClassRows);
        if let Some(weights) = &weights {
            let weights = (weights, plan.bounds.weight_bits());
            session.check_weights(join, weights, block_rows(shape), &mut checks).await?;
        }
        let coding =
            code_columns(session, (shape, plan.bounds.cell), &joined.batches, &mut checks).await?;
        let mut shown = None;
        if join.withholds {
            let (rows, in_use) =
                ((&joined.batches[..], &labels), Fixed::column(in_use, Scale::WHOLE));
            shown = Some(session.terms_to_show(join, rows, (&coding, &in_use), cohort).await?);
        }
        // Terms that are only watched come last, and go no further.
        let [kept, absences] =
            [&coding.is_term, &coding.absences].map(|own| own.rows_in(0..plan.width()));
        let least = Fp::from(join.limits.rows_per_parameter.min(HiddenJoin::LARGEST_LIMIT) as u128);
        checks.nonnegative(rows.plus_multiple(-least, &totals(&kept)), Breach::RowsPerParameter);
        let ruling: Ruling = session.rule_on(join, checks).await?;
        let given_weight =
            Fixed { scale: Scale::WHOLE, ..totals(weights.as_ref().unwrap_or(&paired.presence)) };
        let report =
            session.report(&ruling, &paired.counts.above(&rows).above(&given_weight)).await?;

        let mut batches = Vec::new();
        for batch in joined.batches {
            let batch = if batch.columns > plan.width() {
                batch.columns_in(0..plan.width())
            } else {
                batch
            };
            batches.push(session.recode(&coding, batch).await?);
        }
        if let Some(scale) = plan.precision.weights.filter(|_| join.balances_classes) {
            let given = (weights.as_ref().unwrap_or(&paired.presence), plan.bounds.weight_bits());
            weights = Some(session.balance(given, &labels, scale).await?);
        }
        let total_weight = totals(weights.as_ref().unwrap_or(&paired.presence));
        let penalised = match plan.l2 > 0.0 {
            true => penalised(session, plan, &batches, &total_weight).await?,
            false => Fixed::repeated(session.role, 0.0, plan.width(), PENALISED_SCALE),
        };
        let table = JoinedTable {
            matrix: batches,
            labels: labels.cells,
            weights: weights.map(|own| own.cells),
            presence: Some(paired.presence),
            total_weight,
            units,
            kept,
            absences,
            candidates: match &plan.candidates {
                Some(Origin::Join(groups)) => {
                    Some(Candidates::of_join(session.role, groups, plan.width()))
                }
                _ => None,
            },
            penalised,
            is_refused: Some(ruling.is_refused),
            shown,
        };
        Ok((table, Remainder { coding, report, folds }))
    }

    /// One flight a batch, and one more: the table without the rows of a `fold`. It has no weights.
    pub async fn without(
        &self,
        session: &mut Session<'_, '_>,
        fold: &Fixed,
    ) -> Result<JoinedTable> {
        let presence = self.presence.as_ref().expect("a join has presence bits").minus(fold);
        let (mut table, mut first) = (self.clone(), 0);
        for batch in &mut table.matrix {
            let stays = presence.rows_in(first..first + batch.rows());
            let cells = session.open_rows_times(&batch.cells, &stays.cells).await?;
            (batch.cells, first) = (session.disguise(cells).await?, first + stays.rows());
        }
        let labels = Fixed::column(table.labels, Scale::WHOLE);
        Ok(JoinedTable {
            labels: session.exact_products(&labels, &presence).await?.cells,
            total_weight: totals(&presence),
            presence: Some(presence),
            ..table
        })
    }
}

/// Each term's variance among the present rows, times the mean of 1. A penalty on the coefficients
/// by these is the one on columns that those rows have standardised.
async fn penalised(
    session: &mut Session<'_, '_>,
    plan: &Plan,
    batches: &[Fixed],
    total_weight: &Fixed,
) -> Result<Fixed> {
    let terms = Vec::from_iter((1..plan.width()).map(|value| Measured { value, marker: None }));
    let sums = session.sum_blocks(batches, &terms, plan.batch_rows()).await?;
    let [counts, values, squares] =
        [sums.counts, sums.values, sums.squares].map(|own| block_sums(&own, own.rows()));
    let sums = BlockSums { counts, values, squares };
    let means = mean_of(session, &sums, plan.bounds.cell, plan.precision.data).await?;
    let squares = session.centred_squares(&sums, &means).await?;
    let (rows, most) = (plan.bounds.rows as f64, plan.bounds.cell * plan.bounds.cell);
    let squares = session.round(&squares, rows * most, PENALISED_SCALE).await?;
    let variances = session.divide(&squares, &totals(&sums.counts), most, PENALISED_SCALE).await?;
    let weighted = session.times(&variances, total_weight).times(rows.recip());
    let weighted = session.open_rounded(weighted, plan.bounds.squares, PENALISED_SCALE).await?;
    Ok(Fixed::repeated(session.role, 0.0, 1, PENALISED_SCALE).above(&weighted))
}

//! Scores for the rows of a hidden join. The owners learn nothing, not even that a limit was broken:
//! for a single row, that would be whether it is shared.

use super::plan::{Plan, ROUNDED};
use crate::error::Result;
use crate::job::input::Input;
use crate::job::join::HiddenJoin;
use crate::net::seat::Net;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Fixed;
use crate::private::join::limits::{Checks, Ruling};
use crate::private::join::moments::totals;
use crate::private::join::report::{Breach, Joined, Score};
use crate::private::join::rows::{File, PAYLOAD_BYTES, Shape};
use crate::private::join::table::Paired;
use crate::private::lookup::taylor::Table;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::seal::stored_input;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Opened, Shared};
use crate::random::Seed;
use crate::scale::Scale;

/// Cells that are zeroed in one flight.
const BATCH_CELLS: usize = 1 << 20;

/// The report, and for each row its presence bit, probability, label and payloads. Last come the
/// stored coefficients.
pub async fn predict<'a, 'n>(
    (join, has_labels): (&HiddenJoin, bool),
    plan: Plan,
    input: &mut Input,
    (net, seed): (&'n mut Net<'a>, &Seed),
) -> Result<(Session<'a, 'n>, Vec<Shared>)> {
    let width = join.partition().weights();
    let held = vec![Scale::WHOLE; usize::from(has_labels)];
    let shape = &Shape {
        join,
        data_scale: plan.data_scale,
        held,
        batch_rows: BATCH_CELLS.div_ceil(join.width()),
        product_bound: plan.row_bound,
    };
    let mut session = Session::start(net, seed, shape.sides()).await?;
    let seal = input.seal.clone();
    let stored = stored_input(&input.coefficients, width, seal.as_ref());
    input.cells(plan.data_scale);
    let file = input.rows.as_ref().map(|rows| File {
        rows,
        cells: input.fixed_cells(),
        held: vec![rows.labels.as_deref(); shape.held.len()],
    });
    let (mut paired, stored) =
        session.pair(shape, file.as_ref(), &stored, [stored.len(); 2]).await?;
    let stored = session.unseal(stored, seal.as_ref()).await?;

    let rows = totals(&paired.presence);
    let ruling = admit(&mut session, shape, &paired, &rows).await?;
    let mut results = session.report(&ruling, &paired.counts.above(&rows).above(&rows)).await?;
    let is_admitted =
        ruling.is_refused.complement(session.role).pick(|bit| vec![bit[0]; join.size]);
    paired.presence = session.exact_products(&paired.presence, &is_admitted).await?;
    let joined = session.zero_absent(shape, &mut paired).await?;

    let coefficients = session.truncate(&stored.opened, ROUNDED, plan.surplus()).await?;
    let coefficients = Fixed::column(coefficients, plan.coefficient_scale);
    let logits =
        joined.batches.into_iter().map(|batch| session.times(&batch, &coefficients)).collect();
    let logits = session.open_list(logits).await?;
    let logits = Opened(logits.iter().flat_map(|own| &own.cells.0).copied().collect());
    let sigmoid = Table::sigmoid_for_results();
    results.push(session.share(Axis::Rows, &paired.presence.cells.opened));
    results.push(session.look_up(&logits, plan.logits, &sigmoid, sigmoid.gain(1.0)).await?);
    results.extend(joined.columns.iter().map(|own| session.share(Axis::Rows, &own.cells.opened)));
    results.push(session.share(Axis::Rows, &stored.opened));
    Ok((session, results))
}

async fn admit(
    session: &mut Session<'_, '_>,
    shape: &Shape<'_>,
    paired: &Paired,
    rows: &Fixed,
) -> Result<Ruling> {
    let mut checks = Checks::of_rows(session, shape.join, rows, &paired.overflows);
    if !shape.held.is_empty() {
        let labels = session.held_column(shape, paired, 0).await?;
        let events =
            session.exact_products(&labels.transposed(), &paired.presence.transposed()).await?;
        checks.at_least(
            session,
            &events.above(&rows.minus(&events)),
            shape.join.limits.class_rows,
            Breach::ClassRows,
        );
    }
    session.rule_on(shape.join, checks).await
}

/// Of what [`predict`] releases, without the coefficients.
pub fn column_lengths(join: &HiddenJoin, has_labels: bool) -> Vec<usize> {
    let payload: usize = join.sides.iter().map(|side| side.payload.div_ceil(PAYLOAD_BYTES)).sum();
    [Joined::column_lengths(join), vec![join.size; 2 + usize::from(has_labels) + payload]].concat()
}

pub fn read(join: &HiddenJoin, has_labels: bool, columns: &[Vec<Fp>]) -> Joined {
    let scale = Table::sigmoid_for_results().gain(1.0).scale;
    let score = |row: usize| Score {
        row,
        // Rounding can leave a saturated probability a hair outside.
        probability: columns[3][row].decode(scale).clamp(0.0, 1.0),
        label: has_labels.then(|| columns[4][row] == Fp::ONE),
        payloads: Score::payloads(join, &columns[4 + usize::from(has_labels)..], row),
    };
    let scores = (0..join.size).filter(|&row| columns[2][row] == Fp::ONE).map(score).collect();
    Joined { scores, ..Joined::read(join, columns, None) }
}

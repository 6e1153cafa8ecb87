//! Scores for the rows of a hidden join. The owners learn nothing, not even that a limit was broken:
//! for a single row, that would be whether it is shared.

use super::plan::{Plan, ROUNDED};
use crate::error::Result;
use crate::job::input::Input;
use crate::job::join::HiddenJoin;
use crate::net::seat::Net;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Fixed;
use crate::private::join::moments::totals;
use crate::private::join::report::{Joined, Score};
use crate::private::join::rows::{File, PAYLOAD_BYTES, Shape};
use crate::private::join::table::Paired;
use crate::private::lookup::taylor::Table;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::seal::stored_input;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Opened, Shared};
use crate::random::Seed;
use crate::scale::Scale;

/// Cells that are zeroed in one flight.
const BATCH_CELLS: usize = 1 << 20;

/// Rows that have been paired and held to the limits, and the model that is to score them.
pub struct Admitted {
    pub paired: Paired,
    pub stored: Disguised,
    pub is_refused: Fixed,
    pub report: Vec<Shared>,
}

pub fn shape(join: &HiddenJoin, has_labels: bool, plan: Plan) -> Shape<'_> {
    Shape {
        join,
        data_scale: plan.data_scale,
        held: vec![Scale::WHOLE; usize::from(has_labels)],
        batch_rows: BATCH_CELLS.div_ceil(join.width()),
        product_bound: plan.row_bound,
    }
}

/// The report, and for each row its presence bit, probability, label and payloads. Last come the
/// stored coefficients.
pub async fn predict<'a, 'n>(
    (join, has_labels): (&HiddenJoin, bool),
    plan: Plan,
    input: &mut Input,
    (net, seed): (&'n mut Net<'a>, &Seed),
) -> Result<(Session<'a, 'n>, Vec<Shared>)> {
    let shape = &shape(join, has_labels, plan);
    let mut session = Session::start(net, seed, shape.sides()).await?;
    let Admitted { mut paired, stored, is_refused, report: mut results } =
        admit(&mut session, shape, input).await?;
    let is_admitted = is_refused.complement(session.role).each_repeated(join.size);
    paired.presence = session.exact_products(&paired.presence, &is_admitted).await?;
    let joined = session.zero_absent(shape, &mut paired).await?;

    let logits = logits(&mut session, plan, joined.batches, &stored).await?;
    let sigmoid = Table::sigmoid_for_results();
    results.push(session.share(Axis::Rows, &paired.presence.cells.opened));
    results.push(session.look_up(&logits, plan.logits, &sigmoid, sigmoid.gain(1.0)).await?);
    results.extend(joined.columns.iter().map(|own| session.share(Axis::Rows, &own.cells.opened)));
    results.push(session.share(Axis::Rows, &stored.opened));
    Ok((session, results))
}

pub async fn admit(
    session: &mut Session<'_, '_>,
    shape: &Shape<'_>,
    input: &mut Input,
) -> Result<Admitted> {
    let seal = input.seal.clone();
    let stored = stored_input(&input.coefficients, shape.join.partition().weights(), seal.as_ref());
    let file = File::of(input, shape);
    let (paired, stored) = session.pair(shape, file.as_ref(), &stored, [stored.len(); 2]).await?;
    let stored = session.unseal(stored, seal.as_ref()).await?;

    let (rows, events) = (totals(&paired.presence), session.count_events(shape, &paired).await?);
    let ruling = session.rule_on_counts(shape.join, &paired, events.as_ref()).await?;
    let report = session.report(&ruling, &paired.counts.above(&rows).above(&rows)).await?;
    Ok(Admitted { paired, stored, is_refused: ruling.is_refused, report })
}

/// One flight.
pub async fn logits(
    session: &mut Session<'_, '_>,
    plan: Plan,
    batches: Vec<Fixed>,
    stored: &Disguised,
) -> Result<Opened> {
    let coefficients = session.truncate(&stored.opened, ROUNDED, plan.surplus()).await?;
    let coefficients = Fixed::column(coefficients, plan.coefficient_scale);
    session.open_rows_by(batches, &coefficients).await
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

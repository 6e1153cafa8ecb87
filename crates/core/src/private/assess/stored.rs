//! The assessment of a stored model, on rows that the owners know or on a hidden join.

use super::SIDES;
use super::performance::Performance;
use super::scored::Scored;
use crate::error::Result;
use crate::job::assessment::{Assessed, Assessment};
use crate::job::input::Input;
use crate::job::join::HiddenJoin;
use crate::job::layout::Layout;
use crate::net::seat::Net;
use crate::private::fixed::forms::{Exact, Fixed};
use crate::private::jobs::hidden_prediction::{self, Admitted};
use crate::private::jobs::plan::Plan;
use crate::private::join::report::Joined;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::random::Seed;
use crate::scale::Scale;

pub fn plan_of(Assessment { rows, weights, bounds, .. }: &Assessment) -> Result<Plan> {
    match rows {
        Assessed::Open(partition) => Plan::for_prediction(partition, *weights, bounds),
        Assessed::Hidden(join) => Plan::for_hidden_prediction(join, *weights, bounds),
    }
}

/// Those of a join's report, if there is one, and of the performance.
pub fn column_lengths(assessment: &Assessment) -> Vec<usize> {
    let report = assessment.join().into_iter().flat_map(Joined::column_lengths);
    report.chain(Performance::COLUMN_LENGTHS).collect()
}

pub async fn assess<'a, 'n>(
    assessment: &Assessment,
    input: &mut Input,
    (net, seed): (&'n mut Net<'a>, &Seed),
) -> Result<(Session<'a, 'n>, Vec<Shared>)> {
    let (plan, layout) = (plan_of(assessment)?, Layout::for_prediction(&assessment.partition()));
    let shape = assessment.join().map(|join| hidden_prediction::shape(join, true, plan));
    let sides = shape.as_ref().map_or(layout.sides(), |own| own.sides());
    let mut session =
        Session::start(net, seed, (sides.0.max(SIDES.0), sides.1.max(SIDES.1))).await?;
    let (mut results, logits, labels, presence);
    if let Some(shape) = &shape {
        let Admitted { mut paired, stored, is_refused, report } =
            hidden_prediction::admit(&mut session, shape, input).await?;
        results = report;
        if session.hear_refusal(&is_refused).await? {
            results.extend(
                Performance::COLUMN_LENGTHS.map(|length| Shared::zeros(Axis::Rows, length)),
            );
            return Ok((session, results));
        }
        let mut joined = session.zero_absent(shape, &mut paired).await?;
        logits = hidden_prediction::logits(&mut session, plan, joined.batches, &stored).await?;
        (labels, presence) = (joined.columns.remove(0), paired.presence);
    } else {
        let own = [(input.labels.as_deref(), Scale::WHOLE)];
        let (mut columns, _) = session.input_columns(&layout, &own, (&[], [0; 2])).await?;
        (logits, _) = session.stored_logits(&layout, plan, input).await?;
        (results, labels) = (Vec::new(), Fixed::column(columns.remove(0), Scale::WHOLE));
        presence = Fixed::repeated(session.role, 1.0, layout.rows(), Scale::WHOLE);
    }
    let logits =
        session.capped(&Exact::column(logits, plan.logits.scale), plan.logits.bound).await?;
    let least = assessment.cell_rows.min(HiddenJoin::LARGEST_LIMIT);
    let mut found = session.assess(&[(Scored { logits, labels, presence }, true)], least).await?;
    results.extend(found.remove(0));
    Ok((session, results))
}

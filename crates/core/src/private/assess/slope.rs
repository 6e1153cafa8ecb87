//! The calibration line: a fit of the labels on the logits.

use super::scored::{LOGIT_BITS, LOGIT_SCALE, Scored};
use crate::error::Result;
use crate::job::bounds::bound_exponent;
use crate::job::fit::{Fit, FitBounds};
use crate::job::join::{Column, HiddenJoin, JoinSide};
use crate::private::arithmetic::field::Fp;
use crate::private::fit::newton::{Ending, converge_in_lane};
use crate::private::fit::plan::Plan;
use crate::private::fit::table::{JoinedTable, PENALISED_SCALE};
use crate::private::fit::units::Units;
use crate::private::fixed::forms::{Fixed, Pending};
use crate::private::join::moments::totals;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::opening::Reach;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::scale::Scale;

/// The intercept, the slope, and 1 if there is a line.
pub const LINE_LENGTH: usize = 3;
const LINE_SCALE: Scale = Scale(14);

pub fn no_line() -> Shared {
    Shared::zeros(Axis::Rows, LINE_LENGTH)
}

/// At the client: the intercept and the slope.
pub fn read_line(line: &[Fp]) -> Option<[f64; 2]> {
    (line[2] == Fp::ONE)
        .then(|| [line[0].decode(LINE_SCALE), line[1].decode(LINE_SCALE.finer(LOGIT_BITS))])
}

/// Of a table with one column whose cells lie within ±1.
fn plan_for(rows: usize) -> Result<(Fit, Plan)> {
    let side = |columns| JoinSide { rows, columns, ..JoinSide::default() };
    let join = HiddenJoin::of_paired_rows([side(vec![Column::NUMBER]), side(Vec::new())]);
    let fit = Fit::new(
        join.partition(),
        [FitBounds { rows: 1, ..FitBounds::default() }, FitBounds::default()],
    );
    Ok((fit, Plan::new(&fit, Some(&join))?))
}

impl Session<'_, '_> {
    /// As many flights as a fit takes, and the owners learn its statuses.
    pub async fn calibration_line(&mut self, scored: &Scored) -> Result<Shared> {
        let ((fit, plan), role) = (plan_for(scored.rows())?, self.role);
        let (layout, scale) = (plan.layout(fit.partition()), plan.precision.data);
        let blinded = self.blinded(&scored.logits.cells.opened);
        let unit_scale = LOGIT_SCALE.finer(LOGIT_BITS);
        let cells = self.truncate(&blinded, Reach::bits(unit_scale.0), unit_scale - scale).await?;
        let cells = scored.presence.widened(1.0, scale).cells.merge(&cells, |ones, cells| {
            ones.iter().zip(cells).flat_map(|(&one, &cell)| [one, cell]).collect()
        });
        let matrix = Fixed { cells, columns: 2, scale };
        let both = |value, scale| Fixed::repeated(role, value, 2, scale);
        let table = JoinedTable {
            matrix: layout
                .batches()
                .map(|own| matrix.rows_in(own.first_row..own.first_row + own.rows))
                .collect(),
            labels: scored.labels.cells.clone(),
            weights: None,
            presence: Some(scored.presence.clone()),
            total_weight: totals(&scored.presence),
            units: Units::identity(role, 2),
            kept: both(1.0, Scale::WHOLE),
            absences: both(0.0, Scale::WHOLE),
            penalised: both(0.0, PENALISED_SCALE),
            candidates: None,
            is_refused: None,
            shown: None,
        };
        let mut table = table.take_in(self, &layout).await?;
        let Ending::Converged(line) = converge_in_lane(self, &plan, &mut table).await? else {
            return Ok(no_line());
        };
        let bits = bound_exponent(plan.stored_bound(line.passes));
        let rounded = self.nearest(line.coefficients(), bits, LINE_SCALE).await?;
        let rounded = self.open_whole(Pending::column(rounded, Scale::WHOLE)).await?;
        Ok(self.share(Axis::Rows, &rounded.above(&line.kept().rows_from(1)).cells.opened))
    }
}

//! The joint table as a fit takes it in.

use super::candidates::Candidates;
use super::plan::Plan;
use super::units::{self, Units};
use crate::error::Result;
use crate::job::fit::Fit;
use crate::job::input::Input;
use crate::job::layout::Layout;
use crate::private::fixed::forms::Fixed;
use crate::private::join::withholding::Shown;
use crate::private::matrix::data::Matrix;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Disguised;
use crate::role::Role;
use crate::scale::Scale;

/// Ready for passes.
pub type Table<'l> = TableOf<Matrix<'l>>;
/// With batches of secret cells, which can serve several fits.
pub type JoinedTable = TableOf<Vec<Fixed>>;

#[derive(Clone)]
pub struct TableOf<M> {
    pub matrix: M,
    pub labels: Disguised,
    pub weights: Option<Disguised>,
    /// 1 for each row that counts, unless all do. The others hold zeros.
    pub presence: Option<Fixed>,
    pub total_weight: Fixed,
    pub units: Units,
    /// 1 for each column that is a term of the model. The others hold zeros, or an offset.
    pub kept: Fixed,
    /// For each of those others, why it is none.
    pub absences: Fixed,
    /// The categories that are checked for having one class, if the plan has any.
    pub candidates: Option<Candidates>,
    /// What each coefficient's square counts for in a penalty.
    pub penalised: Fixed,
    /// 1 if the rows break a limit that was checked in secret.
    pub is_refused: Option<Fixed>,
    /// What the client may see, unless that is everything.
    pub shown: Option<Shown>,
}

/// Of [`Table::penalised`].
pub const PENALISED_SCALE: Scale = Scale(48);

impl<'l> Table<'l> {
    /// Three flights: a table whose rows the owners have paired or stacked themselves.
    pub async fn take_in(
        session: &mut Session<'_, '_>,
        (fit, plan): (&Fit, &Plan),
        layout: &'l Layout,
        input: &'l mut Input,
    ) -> Result<Table<'l>> {
        let (role, width, data_scale) = (session.role, plan.width(), plan.precision.data);
        let partition = fit.partition();
        let (mut own, of_units) = units::encode(fit, partition, input, data_scale);
        let mut lengths = of_units;
        if plan.candidates.is_some() {
            input.cells(data_scale);
            if let Role::Party(party) = role {
                own.extend(Candidates::encode(partition, party, input));
            }
            lengths =
                [0, 1].map(|side| of_units[side] + Candidates::input_lengths(partition)[side]);
        }
        let mut columns = vec![(input.labels.as_deref(), Scale::WHOLE)];
        columns.extend(plan.precision.weights.map(|scale| (input.row_weights.as_deref(), scale)));
        let (mut columns, inputs) =
            session.input_columns(layout, &columns, (&own, lengths)).await?;
        let directions = [0, 1].map(|side| inputs[side].slice(of_units[side]..lengths[side]));
        let units = [0, 1].map(|side| inputs[side].slice(0..of_units[side]));
        let units = Units::join(session, (fit, None), units).await?;
        let unpenalised = Fixed::repeated(role, 0.0, 1, PENALISED_SCALE);
        Ok(Table {
            matrix: session.take_in(layout, input.cells(data_scale)).await?,
            labels: columns.remove(0),
            weights: columns.pop(),
            presence: None,
            total_weight: Fixed::repeated(role, plan.bounds.rows as f64, 1, Scale::WHOLE),
            absences: Fixed::repeated(role, 0.0, width, Scale::WHOLE),
            candidates: plan
                .candidates
                .as_ref()
                .map(|_| Candidates::of_owners(partition, directions)),
            is_refused: None,
            shown: None,
            units,
            kept: Fixed::repeated(role, 1.0, width, Scale::WHOLE),
            penalised: unpenalised.above(&Fixed::repeated(role, 1.0, width - 1, PENALISED_SCALE)),
        })
    }
}

impl JoinedTable {
    /// One flight.
    pub async fn take_in<'l>(
        self,
        session: &mut Session<'_, '_>,
        layout: &'l Layout,
    ) -> Result<Table<'l>> {
        Ok(Table {
            matrix: session
                .take_in_secret(layout, self.matrix.into_iter().map(|own| own.cells))
                .await?,
            labels: self.labels,
            weights: self.weights,
            presence: self.presence,
            total_weight: self.total_weight,
            units: self.units,
            kept: self.kept,
            absences: self.absences,
            candidates: self.candidates,
            penalised: self.penalised,
            is_refused: self.is_refused,
            shown: self.shown,
        })
    }
}

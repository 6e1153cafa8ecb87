//! The passes of a fit, from the table to the results.

use super::descent::Descent;
use super::fitted::FitFacts;
use super::pass::Pass;
use super::plan::Plan;
use super::status::Next;
use super::step::Aim;
use super::table::{JoinedTable, Table};
use super::{joined, units};
use crate::error::{Error, Result};
use crate::job::fit::Fit;
use crate::job::input::Input;
use crate::job::join::HiddenJoin;
use crate::net::seat::Net;
use crate::private::fixed::forms::Fixed;
use crate::private::join::coding::Coding;
use crate::private::output::Output;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::release::{Column, Join};
use crate::private::sharing::seal::Seal;
use crate::private::sharing::session::{Session, WRAP_ALLOWANCE};
use crate::private::sharing::values::Shared;
use crate::random::Seed;

/// A fit that has converged, and has yet to be verified and released.
pub struct Converged {
    descent: Descent,
    /// Without the penalty.
    loss: Fixed,
    pub passes: u32,
}

impl Converged {
    /// Of the terms, standardised.
    pub fn coefficients(&self) -> &Fixed {
        &self.descent.position.coefficients
    }

    /// 1 for each term that has one.
    pub fn kept(&self) -> &Fixed {
        &self.descent.kept
    }

    /// About six flights: the columns for the client.
    pub async fn results(
        &self,
        session: &mut Session<'_, '_>,
        (fit, plan): (&Fit, &Plan),
        table: &Table<'_>,
    ) -> Result<Vec<Shared>> {
        let pass = Pass::new(plan, self.passes, None);
        self.descent.results(session, (fit, &pass), table, &self.loss).await
    }

    /// Up to two flights: this owner's share of the model, to be stored.
    pub async fn for_storage(
        &self,
        session: &mut Session<'_, '_>,
        plan: &Plan,
        coding: Option<&Coding>,
    ) -> Result<(Column, Seal)> {
        let mut coefficients = self.coefficients().clone();
        if let Some(coding) = coding {
            let bound = plan.stored_bound(self.passes);
            coefficients = session.stored_coefficients(coding, coefficients, bound).await?;
        }
        let coefficients = coefficients.widened(1.0, plan.stored(self.passes).scale());
        session.for_storage(&session.share(Axis::Rows, &coefficients.cells.opened)).await
    }
}

/// The longest vector and the widest matrix of a fit.
pub fn sides(fit: &Fit, (longest, widest): (usize, usize)) -> (usize, usize) {
    let candidates = 2 * fit.partition().weights();
    (longest.max(fit.tested_pairs().len()), widest.max(candidates))
}

/// With a `join`, its report comes first, and is all that is released if the rows break a limit.
pub async fn fit(
    fit: &Fit,
    join: Option<&HiddenJoin>,
    input: &mut Input,
    net: &mut Net<'_>,
    seed: &Seed,
) -> Result<Output> {
    let plan = &Plan::new(fit, join)?;
    let (layout, exponents) = (plan.layout(fit.partition()), units::exponents(input));
    let shape = join.map(|join| joined::shape(fit, plan, join));
    let of_table = shape.as_ref().map_or((plan.run_rows().max(8), plan.width()), |own| own.sides());
    let mut session = Session::start(net, seed, sides(fit, of_table)).await?;
    let (mut table, mut results, coding) = match &shape {
        None => {
            (Table::take_in(&mut session, (fit, plan), &layout, input).await?, Vec::new(), None)
        }
        Some(shape) => {
            let (file, own, lengths) = joined::own_part(session.role, (fit, shape), input);
            let (paired, inputs) = session.pair(shape, file.as_ref(), &own, lengths).await?;
            let (table, rest) =
                JoinedTable::of_paired(&mut session, (fit, plan, shape), (paired, None), inputs)
                    .await?;
            (table.take_in(&mut session, &layout).await?, rest.report, Some(rest.coding))
        }
    };
    let Some(converged) = converge(&mut session, plan, &mut table).await? else {
        let columns = session.all_settled(&results).await?;
        return Ok(Output {
            is_refused: true,
            ..Output::new(session.release(columns, Join::Sum).await?)
        });
    };

    session.wrap_allowance = WRAP_ALLOWANCE;
    let (columns, (coefficients, seal)) = session
        .both(
            async |own| converged.results(own, (fit, plan), &table).await,
            async |own| converged.for_storage(own, plan, coding.as_ref()).await,
        )
        .await?;
    results.extend(columns);
    let mut columns = session.all_settled(&results).await?;
    columns.push(coefficients);
    let mut output = Output::new(session.release(columns, Join::Sum).await?);
    (output.withheld, output.seal) = (output.released.columns.pop(), Some(seal));
    output.fit = Some(FitFacts { passes: converged.passes, exponents });
    Ok(output)
}

/// How one of several fits ends, none of which takes the others with it.
pub enum Ending {
    Converged(Box<Converged>),
    Refused,
    Separated,
    NotConverged,
}

/// [`converge`] in a lane. The CS is not told why one stops. If it has given up on a mask, so will the
/// job's last verification.
pub async fn converge_in_lane(
    session: &mut Session<'_, '_>,
    plan: &Plan,
    table: &mut Table<'_>,
) -> Result<Ending> {
    match converge(session, plan, table).await {
        Ok(converged) => Ok(converged.map_or(Ending::Refused, |own| Ending::Converged(own.into()))),
        Err(Error::Separated) => Ok(Ending::Separated),
        Err(Error::NotConverged | Error::MaskWrapped) => Ok(Ending::NotConverged),
        Err(error) => Err(error),
    }
}

/// Gives nothing if the table breaks a limit.
async fn converge(
    session: &mut Session<'_, '_>,
    plan: &Plan,
    table: &mut Table<'_>,
) -> Result<Option<Converged>> {
    let observer = session.supply.net.observer;
    session.wrap_allowance = plan.wrap_allowance();
    let Some(mut descent) = Descent::first_pass(session, &Pass::new(plan, 1, None), table).await?
    else {
        return Ok(None);
    };
    observer.progress(1, Fit::MOST_PASSES.into());
    let mut anchor = None;
    for number in 2..=Fit::MOST_PASSES {
        let pass = Pass::new(plan, number, anchor);
        session.wrap_allowance = plan.wrap_allowance();
        let aim = descent.next_pass(session, &pass, table).await?;
        observer.progress(number.into(), Fit::MOST_PASSES.into());
        if step_ends_the_fit(session, &pass, &mut descent, &aim).await? {
            descent.anchor = None;
            return Ok(Some(Converged { descent, loss: aim.loss, passes: number }));
        }
        if pass.may_be_anchor()
            && table.hear_nearness(session, &pass, (&aim, &descent.last)).await?
        {
            anchor = Some(number);
        }
        if pass.escapes() {
            descent.escape(session, &pass, &aim.rose).await?;
        }
    }
    // Only a CS that the owners keep asking for more gets here.
    Err(Error::NotConverged)
}

/// Three flights: takes the step, while the status is opened.
async fn step_ends_the_fit(
    session: &mut Session<'_, '_>,
    pass: &Pass<'_>,
    Descent { position, last, .. }: &mut Descent,
    aim: &Aim,
) -> Result<bool> {
    #[cfg(test)]
    if crate::hooks::PLANNED_ROWS.get().is_some() {
        return position
            .advance(session, pass, aim)
            .await
            .map(|()| pass.number == Fit::MOST_PASSES);
    }
    if !pass.has_status() {
        return position.advance(session, pass, aim).await.map(|()| false);
    }
    let status = aim.status(session, pass, last).await?;
    let ((), status) = session
        .both(
            async |own| position.advance(own, pass, aim).await,
            async |own| own.open_status(&status).await,
        )
        .await?;
    let go_on: fn() -> Result<Next> = match pass.number {
        Fit::MOST_PASSES => || Err(Error::NotConverged),
        _ => || Ok(Next::Pass),
    };
    let choices = [go_on, || Ok(Next::Results), || Err(Error::Separated)];
    Ok(session.tell_status(status, &choices).await? == Next::Results)
}

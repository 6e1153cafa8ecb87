//! The passes of a fit, from the table to the results.

use super::descent::Descent;
use super::fitted::FitFacts;
use super::plan::{Pass, Plan};
use super::status::Next;
use super::table::Table;
use super::{joined, units};
use crate::error::{Error, Result};
use crate::job::fit::Fit;
use crate::job::input::Input;
use crate::job::join::HiddenJoin;
use crate::net::seat::Net;
use crate::private::fixed::forms::Fixed;
use crate::private::output::Output;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::release::Join;
use crate::private::sharing::session::{Session, WRAP_ALLOWANCE};
use crate::private::sharing::values::Shared;
use crate::random::Seed;

/// A fit that has converged, and has yet to be verified and released.
struct Converged {
    results: Vec<Shared>,
    /// Of the terms, standardised.
    coefficients: Fixed,
    passes: u32,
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
    let sides = shape.as_ref().map_or((layout.sides().0.max(8), plan.width()), |own| own.sides());
    let sides = (sides.0.max(fit.tested_pairs().len()), sides.1);
    let mut session = Session::start(net, seed, sides).await?;
    let (mut table, mut results, coding) = match &shape {
        None => {
            (Table::take_in(&mut session, (fit, plan), &layout, input).await?, Vec::new(), None)
        }
        Some(shape) => {
            let (table, rest) =
                Table::join(&mut session, (fit, plan), (shape, &layout), input).await?;
            (table, rest.report, Some(rest.coding))
        }
    };
    let Some(converged) = converge(&mut session, (fit, plan), &mut table).await? else {
        let columns = session.all_settled(&results).await?;
        return Ok(Output {
            is_refused: true,
            ..Output::new(session.release(columns, Join::Sum).await?)
        });
    };

    let Converged { results: estimates, mut coefficients, passes } = converged;
    if let Some(coding) = &coding {
        coefficients =
            session.stored_coefficients(coding, coefficients, plan.stored_bound(passes)).await?;
    }
    let coefficients = coefficients.widened(1.0, plan.stored(passes).scale());
    let coefficients = session.share(Axis::Rows, &coefficients.cells.opened);
    let (coefficients, seal) = session.for_storage(&coefficients).await?;
    results.extend(estimates);
    let mut columns = session.all_settled(&results).await?;
    columns.push(coefficients);
    let mut output = Output::new(session.release(columns, Join::Sum).await?);
    (output.withheld, output.seal) = (output.released.columns.pop(), Some(seal));
    output.fit = Some(FitFacts { passes, exponents });
    Ok(output)
}

async fn converge(
    session: &mut Session<'_, '_>,
    (fit, plan): (&Fit, &Plan),
    table: &mut Table<'_>,
) -> Result<Option<Converged>> {
    let observer = session.supply.net.observer;
    session.wrap_allowance = plan.wrap_allowance();
    let Some(mut descent) = Descent::first_pass(session, &plan.pass(1), table).await? else {
        return Ok(None);
    };
    observer.progress(1, Fit::MOST_PASSES.into());
    for number in 2..=Fit::MOST_PASSES {
        let pass = plan.pass(number);
        session.wrap_allowance = plan.wrap_allowance();
        let (curvature, verdict) = descent.next_pass(session, &pass, table).await?;
        observer.progress(number.into(), Fit::MOST_PASSES.into());
        if has_converged(session, &pass, &verdict.status, number).await? {
            session.wrap_allowance = WRAP_ALLOWANCE;
            let results =
                descent.results(session, (fit, &pass), table, (&curvature, &verdict)).await?;
            let coefficients = descent.position.coefficients;
            return Ok(Some(Converged { results, coefficients, passes: number }));
        }
        if pass.escapes {
            descent.escape(session, &pass, &curvature, &verdict.rose).await?;
        }
    }
    // Only a CS that the owners keep asking for more gets here.
    Err(Error::NotConverged)
}

async fn has_converged(
    session: &mut Session<'_, '_>,
    pass: &Pass<'_>,
    status: &Shared,
    number: u32,
) -> Result<bool> {
    #[cfg(test)]
    if crate::hooks::PLANNED_ROWS.get().is_some() {
        return Ok(number == Fit::MOST_PASSES);
    }
    if !pass.has_status {
        return Ok(false);
    }
    let go_on: fn() -> Result<Next> = match number {
        Fit::MOST_PASSES => || Err(Error::NotConverged),
        _ => || Ok(Next::Pass),
    };
    let choices = [go_on, || Ok(Next::Results), || Err(Error::Separated)];
    Ok(session.hear_status(status, &choices).await? == Next::Results)
}

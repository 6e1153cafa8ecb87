//! A node's run of a study.

use super::cohort::Cohort;
use super::describe::DATA_SCALE;
use super::models::{Model, Outcome, Stored, fit_and_assess};
use crate::error::Result;
use crate::job::input::Input;
use crate::job::join::HiddenJoin;
use crate::job::study::{Analysis, Study};
use crate::net::seat::Net;
use crate::private::arithmetic::field::Fp;
use crate::private::assess::SIDES;
use crate::private::fit::plan::Plan;
use crate::private::fit::table::JoinedTable;
use crate::private::fit::{joined, newton, units};
use crate::private::fixed::forms::Fixed;
use crate::private::join::picking::Picked;
use crate::private::join::rows::{File, Section, Shape};
use crate::private::join::table::{Matches, Overlap};
use crate::private::sharing::release::{Column, Join, Released};
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Shared};
use crate::random::Seed;
use crate::role::{Party, Role};
use crate::scale::Scale;

/// Cells of a described variable that are zeroed in one flight.
const BATCH_CELLS: usize = 1 << 18;

/// What a study leaves at an owner.
pub struct Concluded {
    pub released: Released,
    pub is_refused: bool,
    /// For each fit that converged, the powers of two for this owner's columns. Those of a column that was
    /// refused could show its few cells.
    pub exponents: Vec<Vec<i16>>,
    /// Each with its analysis's place.
    pub stored: Vec<(usize, Stored)>,
}

/// The public schedule of one analysis.
struct Planned<'s> {
    analysis: &'s Analysis,
    plan: Option<Plan>,
    shape: Shape<'s>,
}

/// An analysis whose rows have been picked.
struct Ready<'s> {
    planned: &'s Planned<'s>,
    cells: [Picked; 2],
    inputs: [Disguised; 2],
}

/// What is left to do once its rows have been counted.
enum Begun<'s> {
    Done(Vec<Shared>),
    ToFit(Box<Model<'s>>),
}

fn plain_shape(join: &HiddenJoin) -> Shape<'_> {
    let batch_rows = BATCH_CELLS.div_ceil(join.width()).min(join.size);
    Shape { join, data_scale: DATA_SCALE, held: vec![Scale::WHOLE], batch_rows, product_bound: 1.0 }
}

impl<'s> Planned<'s> {
    fn new(analysis: &'s Analysis) -> Result<Planned<'s>> {
        let join = analysis.join();
        let plan = analysis.fit().map(|fit| Plan::new(fit, Some(join))).transpose()?;
        let shape = match analysis.fit().zip(plan.as_ref()) {
            Some((fit, plan)) => joined::shape(fit, plan, join),
            None => plain_shape(join),
        };
        Ok(Planned { analysis, plan, shape })
    }

    fn sides(&self) -> (usize, usize) {
        let (longest, widest) = self.shape.sides();
        // Counts by class are a product along a batch's rows, and a cell is compared six times.
        let sides = (longest.max(6 * widest), widest.max(self.shape.batch_rows));
        self.analysis.fit().map_or(sides, |fit| newton::sides(fit, sides))
    }

    /// As [`joined::own_part`].
    fn own_part<'i>(
        &self,
        role: Role,
        input: &'i mut Input,
    ) -> (Option<File<'i>>, Vec<Fp>, [usize; 2]) {
        if let Some(fit) = self.analysis.fit() {
            return joined::own_part(role, (fit, &self.shape), input);
        }
        let (file, shape) = (File::of(input, &self.shape), &self.shape);
        let in_use = match (&file, role) {
            (Some(file), Role::Party(party)) => file.features_in_use(shape, party),
            _ => Vec::new(),
        };
        (file, in_use, Party::BOTH.map(|party| shape.join.side(party).features()))
    }
}

impl<'s> Ready<'s> {
    async fn begin(
        self,
        session: &mut Session<'_, '_>,
        matches: &Matches,
        cohort: &Cohort,
    ) -> Result<Begun<'s>> {
        let Ready { planned: Planned { analysis, plan, shape }, cells, inputs } = self;
        let mut paired = session.find_presence(shape, matches, cells, Overlap::ForBoth).await?;
        if let Some((fit, plan)) = analysis.fit().zip(plan.as_ref()) {
            // Why a model lacks some of the cohort's rows would be a count that nothing guards.
            paired.counts = Fixed::repeated(session.role, 0.0, paired.counts.rows(), Scale::WHOLE);
            let cohort = matches!(analysis, Analysis::Crude { .. }).then_some(&cohort.by_class);
            let (table, rest) =
                JoinedTable::of_paired(session, (fit, plan, shape), (paired, cohort), inputs)
                    .await?;
            return Ok(Begun::ToFit(Model { analysis, fit, plan, table, rest }.into()));
        }
        let in_use =
            Fixed::column(inputs[0].merge(&inputs[1], |a, b| [a, b].concat()), Scale::WHOLE);
        Ok(Begun::Done(match analysis {
            Analysis::Numbers(_) => session.describe_numbers(shape, paired, cohort).await?,
            _ => session.describe_categories(shape, (paired, &in_use), cohort).await?,
        }))
    }
}

/// The cohort's breaches come first, and are all that is released if there are any.
pub async fn conduct(
    study: &Study,
    input: &mut Input,
    net: &mut Net<'_>,
    seed: &Seed,
) -> Result<Concluded> {
    let planned = study.analyses.iter().map(Planned::new).collect::<Result<Vec<_>>>()?;
    let shape = &plain_shape(&study.cohort);
    let sides = planned.iter().map(Planned::sides).chain([shape.sides()]);
    let sides = sides.fold(SIDES, |all, own| (all.0.max(own.0), all.1.max(own.1)));
    let mut session = Session::start(net, seed, sides).await?;

    // The CS has no input at all.
    input.sections.resize_with(1 + planned.len(), Input::default);
    let (of_cohort, of_analyses) = input.sections.split_at_mut(1);
    let of_columns = Vec::from_iter(of_analyses.iter().map(units::exponents));
    let mut exponents = vec![Vec::new(); planned.len()];
    let file = File::of(&mut of_cohort[0], shape);
    let parts = Vec::from_iter(
        planned.iter().zip(of_analyses).map(|(own, input)| own.own_part(session.role, input)),
    );
    let sections = planned
        .iter()
        .zip(&parts)
        .map(|(own, part)| Section { shape: &own.shape, file: part.0.as_ref() });
    let sections =
        Vec::from_iter([Section { shape, file: file.as_ref() }].into_iter().chain(sections));
    let own = Vec::from_iter(parts.iter().flat_map(|part| &part.1).copied());
    let lengths = [0, 1].map(|side| parts.iter().map(|part| part.2[side]).sum());
    let (matches, mut cells, inputs) = session.match_rows(&sections, &own, lengths).await?;

    let paired = session.find_presence(shape, &matches, cells.remove(0), Overlap::ForAlice).await?;
    let (breaches, cohort) = session.admit_cohort(shape, paired).await?;
    let (mut columns, mut stored) = (vec![breaches], Vec::new());
    if let Some(cohort) = &cohort {
        let mut ends = [0; 2];
        let ready = planned.iter().zip(cells).zip(&parts).map(|((planned, cells), part)| {
            let inputs = [0, 1].map(|side| {
                ends[side] += part.2[side];
                inputs[side].slice(ends[side] - part.2[side]..ends[side])
            });
            Ready { planned, cells, inputs }
        });
        let outcomes =
            analyse(&mut session, &study.cohort, ready.collect(), (&matches, cohort)).await?;
        // The flow is the first.
        for (place, outcome) in outcomes.into_iter().enumerate() {
            if outcome.has_estimates {
                exponents[place - 1].clone_from(&of_columns[place - 1]);
            }
            columns.extend(outcome.columns);
            stored.extend(outcome.stored.map(|own| (place - 1, own)));
        }
    }
    let columns = session.all_settled(&columns).await?;
    let (released, stored) = release(session, columns, stored).await?;
    Ok(Concluded { released, is_refused: cohort.is_none(), exponents, stored })
}

/// The flow, and then each analysis.
async fn analyse(
    session: &mut Session<'_, '_>,
    join: &HiddenJoin,
    analyses: Vec<Ready<'_>>,
    (matches, cohort): (&Matches, &Cohort),
) -> Result<Vec<Outcome>> {
    let sized = analyses.into_iter().map(|own| {
        let size = 4 * join.size * own.planned.shape.join.width();
        (Some(own), size)
    });
    let begun =
        session.side_by_side([(None, 0)].into_iter().chain(sized), async |lane, own| match own {
            Some(analysis) => analysis.begin(lane, matches, cohort).await,
            None => Ok(Begun::Done(vec![lane.flow(join, cohort).await?])),
        });
    let (mut done, mut models) = (Vec::new(), Vec::new());
    for own in begun.await? {
        match own {
            Begun::Done(columns) => {
                done.push(Some(Outcome { columns, stored: None, has_estimates: false }))
            }
            Begun::ToFit(model) => {
                done.push(None);
                models.push(*model);
            }
        }
    }
    let mut fitted = fit_and_assess(session, models, join.least_cell()).await?.into_iter();
    Ok(done.into_iter().filter_map(|own| own.or_else(|| fitted.next())).collect())
}

/// Stored shares get their sharing of zero with the rest, and stay with the owner.
async fn release(
    session: Session<'_, '_>,
    mut columns: Vec<Column>,
    stored: Vec<(usize, Stored)>,
) -> Result<(Released, Vec<(usize, Stored)>)> {
    let (count, mut rest) = (columns.len(), Vec::new());
    for (place, Stored { coefficients, seal, passes }) in stored {
        columns.push(coefficients);
        rest.push((place, seal, passes));
    }
    let mut released = session.release(columns, Join::Sum).await?;
    let stored = released.columns.split_off(count).into_iter().zip(rest);
    let stored = stored.map(|(coefficients, (place, seal, passes))| {
        (place, Stored { coefficients, seal, passes })
    });
    Ok((released, stored.collect()))
}

//! From a plan to the job's analyses, and this owner's input to each.
//!
//! The owners talk twice, about all of them at once. An item that either cannot work out from its rows is
//! left out of the job, and the others go on.

use std::mem::take;

use eva_core::{
    Analysis, Design, FitBounds, HiddenJoin, Input, Job, JoinSide, OwnRows, Partition, Party,
    Study, Suite, Task,
};
use eva_formula::Shape;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::{describe, folds};
use crate::common::failure::{Result, from_core, inconsistent};
use crate::common::formula::from_formula;
use crate::common::hidden::{FAILS_CONDITION, JoinFacts, JoinLimits, REASONS};
use crate::common::plan::{Item, Kind, StudyPlan};
use crate::common::refusal::Unusable;
use crate::common::request::Training;
use crate::common::study::{AnalysisFacts, ItemFacts};
use crate::owner::context::Context;
use crate::owner::jobs::fit::design_of;
use crate::owner::jobs::fit::formula::Work;
use crate::owner::jobs::fit::formula::vertical::{Features, Sorted};
use crate::owner::state::formula::StoredFormula;
use crate::owner::steps::admit::budget::{Charge, spend};
use crate::owner::steps::join::hidden::Joining;
use crate::owner::steps::join::selection::Selection;

pub struct Prepared {
    pub study: Study,
    pub input: Input,
    /// For each analysis, with its item's place in the plan.
    pub formulas: Vec<(usize, StoredFormula)>,
    pub items: Vec<ItemFacts>,
    pub join: JoinFacts,
}

/// An item that has got so far, or else this owner's reason, if it was this owner that failed.
type Attempt<T> = std::result::Result<T, Option<String>>;

/// What an owner publishes about its part of an analysis.
#[derive(Clone, Serialize, Deserialize)]
struct Published {
    side: JoinSide,
    bounds: FitBounds,
    offset_bits: Option<u8>,
}

/// This owner's part of an analysis.
struct Section {
    sorted: Sorted,
    shapes: [Vec<Shape>; 2],
    features: Features,
    design: Design,
    published: Published,
}

/// What all sections have in common.
struct Common<'c, 'j> {
    cx: &'c Context<'j>,
    joining: Joining,
    counts: [usize; 2],
    labels: Option<Vec<f64>>,
    /// For each row that Alice brings, if any model has folds.
    lots: Vec<f64>,
}

pub async fn prepare(
    cx: &Context<'_>,
    mut own: Selection<'_>,
    (labels, charge): (Option<Vec<f64>>, Charge<'_>),
    training: &Training,
    (plan, items): (&StudyPlan, &[Item<'_>]),
) -> Result<Prepared> {
    let mut hidden = own.hidden.take().expect("a formula's rows are hidden");
    let (rows, of_cohort) = (Vec::from_iter(hidden.order()), plan.cohort());
    let fittings =
        Vec::from_iter([&of_cohort].into_iter().chain(items.iter().map(|own| &own.fitting)));
    let blame = |place: usize, failure| {
        place.checked_sub(1).into_iter().fold(failure, |own, item| items[item].blamed(own))
    };
    let mut works = Work::read_all(cx, &own, (&rows, training), &fittings, blame).await?;
    spend(cx, charge).await?;

    let (cohort, labels) = (works.remove(0), labels.map(|labels| hidden.filled_up(labels, 0.0)));
    hidden.keep_only(
        &cohort.terms.chosen_rows(cohort.owner, &cohort.frame).map_err(from_formula)?,
        FAILS_CONDITION,
    );
    let mut lots = Vec::new();
    if cx.party == Party::Alice && items.iter().any(|own| own.folds() > 0) {
        let of_table = folds::lots(&own)?;
        lots.extend(rows.iter().map(|&row| of_table[row]));
    }
    let (mut joining, policy) = (Joining::new(cx, &own, &hidden)?, cx.policy());
    joining.limit_columns(policy);
    joining.side.reasons = REASONS.len();
    joining.facts.limits.rows_per_parameter = policy.min_rows_per_parameter;
    joining.facts.limits.class_rows = policy.min_class_rows.max(policy.min_cell_rows).max(1);
    let common = Common { cx, joining, counts: own.counts, labels, lots };
    drop(own);

    let sorted = Vec::from_iter(works.iter().map(|work| attempt(work.sort(hidden.clone()))));
    let shapes = Vec::from_iter(sorted.iter().map(|own| Some(own.as_ref().ok()?.part.shapes())));
    let shapes = paired(cx.peer.both_long(shapes).await?, items.len())?;
    let section = |(((item, work), sorted), shapes): (((_, _), Attempt<_>), Option<_>)| {
        attempt(common.section(item, work, sorted?, shapes.ok_or(None)?))
    };
    let sections = Vec::from_iter(items.iter().zip(&works).zip(sorted).zip(shapes).map(section));
    common.settle(items, works, sections).await
}

fn attempt<T>(result: Result<T>) -> Attempt<T> {
    result.map_err(|failure| Some(failure.message))
}

/// Alice's and Bob's for each item, if both have one.
fn paired<T>([alices, bobs]: [Vec<Option<T>>; 2], items: usize) -> Result<Vec<Option<[T; 2]>>> {
    if [alices.len(), bobs.len()] != [items; 2] {
        return Err(inconsistent("the owners describe different plans"));
    }
    Ok(alices.into_iter().zip(bobs).map(|(alices, bobs)| Some([alices?, bobs?])).collect())
}

impl Common<'_, '_> {
    fn section(
        &self,
        item: &Item,
        work: &Work,
        sorted: Sorted,
        shapes: [Vec<Shape>; 2],
    ) -> Result<Section> {
        let mut features = match item.kind {
            Kind::Described => describe::features(self.cx, work, &sorted, &shapes)?,
            _ => work.features(self.cx, &sorted, &shapes)?,
        };
        let design =
            design_of(take(&mut features.matrix), features.in_pairs(), self.labels.clone(), None);
        let (party, rows) = (self.cx.party, sorted.kept.len());
        let file = Partition::Vertical { rows, columns: party.ordered(features.columns.len(), 0) };
        let side =
            JoinSide { columns: features.columns.clone(), reasons: 1, ..self.joining.side.clone() };
        let bounds = design.bounds(&file, party).map_err(from_core)?;
        // Only a fit has a use for them.
        let bounds = if let Kind::Described = item.kind { FitBounds::default() } else { bounds };
        let published = Published { side, bounds, offset_bits: features.offset_bits };
        Ok(Section { sorted, shapes, features, design, published })
    }

    async fn settle(
        self,
        items: &[Item<'_>],
        works: Vec<Work>,
        sections: Vec<Attempt<Section>>,
    ) -> Result<Prepared> {
        let (cx, Joining { side, facts, .. }) = (self.cx, &self.joining);
        let published =
            Vec::from_iter(sections.iter().map(|own| Some(own.as_ref().ok()?.published.clone())));
        let [(alices, a), (bobs, b)] =
            cx.peer.both_long((published, (side.clone(), facts.limits))).await?;
        let (published, limits) = (paired([alices, bobs], items.len())?, [a.1, b.1]);
        let cohort = self.joining.joined(cx, self.counts, [a, b])?;

        let (mut analyses, mut inputs, mut formulas, mut told) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (place, (((item, work), section), published)) in
            items.iter().zip(works).zip(sections).zip(published).enumerate()
        {
            let settled = match (section, published) {
                (Ok(section), Some(published)) => {
                    let analysis = self.analysis(item, (&work, &section), published, limits)?;
                    let alone = Task::Study(Study::new(cohort.clone(), vec![analysis.clone()]));
                    attempt(Job { suite: Suite::Private, task: alone }.check().map_err(from_core))
                        .map(|()| (analysis, section))
                }
                (section, _) => Err(section.err().flatten()),
            };
            match settled {
                Err(why) => told.push(ItemFacts::Skipped(why)),
                Ok((analysis, section)) => {
                    let (input, formula, facts) = self.finish(item, work, section)?;
                    analyses.push(analysis);
                    inputs.push(input);
                    formulas.push((place, formula));
                    told.push(ItemFacts::Analysed(facts.into()));
                }
            }
        }
        if analyses.is_empty() {
            return Err(nothing_left(cx, items, &told).await?.into());
        }
        let ones = Array2::ones((side.rows, usize::from(cx.party == Party::Alice)));
        let of_cohort = Input::fitting(design_of(ones, Default::default(), self.labels, None));
        inputs.insert(0, of_cohort.with_rows(self.joining.rows));
        let (study, input) = (Study::new(cohort, analyses), Input::studying(inputs));
        Ok(Prepared { study, input, formulas, items: told, join: self.joining.facts })
    }

    fn analysis(
        &self,
        item: &Item,
        (work, section): (&Work, &Section),
        [alices, bobs]: [Published; 2],
        limits: [JoinLimits; 2],
    ) -> Result<Analysis> {
        let (layout, bounds) =
            (&section.features.layout, [&alices, &bobs].map(|own| (own.bounds, own.offset_bits)));
        let join = self.joining.joined(
            self.cx,
            self.counts,
            [(alices.side, limits[0]), (bobs.side, limits[1])],
        )?;
        if let Kind::Described = item.kind {
            return described(join, &section.shapes);
        }
        let join = work.with_terms(join, layout, true);
        Ok(match item.kind {
            Kind::Model(_) => {
                let (fit, join) =
                    (work.fit_of(&join, layout, bounds, true)?, join.with_folds(item.folds()));
                Analysis::Model { fit, join, is_stored: item.is_stored() }
            }
            _ => Analysis::Crude { fit: work.fit_of(&join, layout, bounds, false)?, join },
        })
    }

    fn finish(
        &self,
        item: &Item,
        work: Work,
        section: Section,
    ) -> Result<(Input, StoredFormula, AnalysisFacts)> {
        let Section { sorted, shapes, features, design, .. } = section;
        let left_out = sorted.kept.iter().map(|&is_kept| (!is_kept).then_some(0));
        let mut rows = OwnRows::new(sorted.kept.len()).with_left_out(left_out.collect());
        if item.folds() > 0 {
            rows = rows.with_folds(
                self.lots.iter().map(|lot| (lot * item.folds() as f64) as u8).collect(),
            );
        }
        let (mut units, mut columns) = (None, Vec::new());
        match item.kind {
            Kind::Described => units = describe::units_of(&features),
            _ => columns = work.column_names(&features.layout),
        }
        let (stored, formula) = work.finish(self.cx, sorted, shapes, features)?;
        Ok((
            Input::fitting(design).with_rows(rows),
            stored,
            AnalysisFacts { formula, columns, units },
        ))
    }
}

fn described(join: HiddenJoin, shapes: &[Vec<Shape>; 2]) -> Result<Analysis> {
    let (holder, categories) = describe::kind_of(shapes)?;
    if join.sides().each_ref().map(|side| side.columns.len())
        != holder.ordered(categories.unwrap_or(1), 0)
    {
        return Err(inconsistent("the owners describe different variables"));
    }
    Ok(if categories.is_some() { Analysis::Categories(join) } else { Analysis::Numbers(join) })
}

async fn nothing_left(
    cx: &Context<'_>,
    items: &[Item<'_>],
    told: &[ItemFacts],
) -> Result<Unusable<'static>> {
    cx.cs.call_off().await?;
    let own = items.iter().zip(told).filter_map(|(item, told)| match told {
        ItemFacts::Skipped(Some(why)) => Some(format!("{}: {why}", item.title())),
        _ => None,
    });
    let own = Some(Vec::from_iter(own).join("\n")).filter(|own| !own.is_empty());
    Ok(Unusable::Files(cx.peer.lines_of_both(own).await?))
}

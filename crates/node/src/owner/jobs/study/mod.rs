//! `study` at an owner: an approved plan, as one job on one join.

mod describe;
mod folds;
mod sections;

use eva_core::{Analysis, Job, Share, Suite, Task};
use eva_data::{LabelCoding, Preparation};

use crate::common::failure::{Result, ensure, role_of};
use crate::common::plan::{Item, StudyPlan};
use crate::common::refusal::{Forbidden, ModelProblem, Outage};
use crate::common::request::Training;
use crate::common::study::StudyFacts;
use crate::config::dataset::DatasetKind;
use crate::owner::context::Context;
use crate::owner::state::approvals::{Approval, FOLDER};
use crate::owner::state::formula::StoredFormula;
use crate::owner::state::hash_key::short_hex;
use crate::owner::state::ledger::Purpose;
use crate::owner::state::store::{ModelShare, Remembered};
use crate::owner::steps::admit::budget::{admit_replacement, price};
use crate::owner::steps::compute::compute;
use crate::owner::steps::deliver::{NewModel, deliver, store_once_accepted};
use crate::owner::steps::join::select_rows;
use crate::owner::steps::models::replaced_share;
use crate::owner::steps::prepare::matrix::{facts_of, read_labels};
use crate::owner::steps::prepare::settle_label;
use crate::owner::steps::read::{Use, named_source, open_table};
use sections::Prepared;

/// A model that the plan stores.
struct ToStore {
    training: Training,
    recipe: String,
}

pub async fn study(cx: &Context<'_>, plan: &StudyPlan, replace: bool) -> Result<()> {
    let source = named_source(cx, 0)?;
    let approval =
        (source.dataset.kind != DatasetKind::Local).then(|| approval_of(cx, plan)).transpose()?;
    let training = plan.training("study".parse()?, source.dataset.id.clone().or(plan.id.clone()));
    let file = open_table(cx, Use::Training(&training), training.id.as_deref()).await?;
    if let Some(approval) = approval {
        let version = file.stamp.as_ref().and_then(|stamp| stamp.data_version(source.dataset));
        let outdated = Forbidden::ApprovalOutdated { dataset: source.name.into() };
        outdated.unless(version.is_some_and(|own| approval.is_for_data(&own)), cx.party)?;
    }
    let own = select_rows(cx, file, Use::Training(&training)).await?;
    let label = settle_label(cx, &own, &training).await?;
    let labels = read_labels(&own, label.as_ref())?;

    let (charge, items) = (price(cx, &own, Purpose::Model, &own.recipe)?, plan.items());
    let mut to_store = Vec::new();
    for item in &items {
        to_store.push(match item.is_stored() {
            true => Some(make_room(cx, item, (&training, &own.recipe), replace).await?),
            false => None,
        });
    }
    let (remembered, mut facts) =
        (own.remembered(), facts_of(&own, training.split, training.scale));
    let Prepared { study, input, formulas, items: told, join } =
        sections::prepare(cx, own, (labels, charge), &training, (plan, &items)).await?;
    let job = Job { suite: Suite::Private, task: Task::Study(study.clone()) };
    let mut share = compute(cx, &job, input).await?;

    let (is_refused, mut models) = (share.is_refused(), Vec::new());
    let mut formulas = Vec::from_iter(formulas.into_iter().map(Some));
    for (place, share) in share.take_models() {
        let (item, formula) = formulas[place].take().expect("an analysis stores one model");
        let to_store = to_store[item].take().expect("the plan stores it");
        models.push(to_store.with(
            cx,
            (&study.analyses()[place], share),
            formula,
            (&label, &remembered),
        )?);
    }
    let event = label.map(|own| own.event().into());
    (facts.join, facts.study) =
        (Some(join), (!is_refused).then_some(StudyFacts { event, items: told }));
    deliver(cx, job, Some(share), Some(facts)).await?;
    if is_refused || !plan.stores_models() {
        return Ok(());
    }
    store_once_accepted(cx, &models).await
}

fn approval_of(cx: &Context<'_>, plan: &StudyPlan) -> Result<Approval> {
    let node = role_of(cx.party);
    let found = Approval::of(&cx.config.state, plan, cx.grant);
    let found = found.map_err(|error| Outage::StateFile { node, file: FOLDER, error })?;
    found.ok_or_else(|| {
        Forbidden::NotApproved { program: node.name(), client: cx.grant.name.clone() }.at(cx.party)
    })
}

/// A study that runs again replaces its own models, and others only if it is told to.
async fn make_room(
    cx: &Context<'_>,
    item: &Item<'_>,
    (training, of_study): (&Training, &str),
    replace: bool,
) -> Result<ToStore> {
    let training = Training { model: item.name.parse()?, ..training.clone() };
    let recipe =
        short_hex(*blake3::hash(format!("{of_study} {}", item.name).as_bytes()).as_bytes());
    if let Some(old) = replaced_share(cx, &training).await? {
        let is_its_own = old.origin.as_ref().is_some_and(|origin| origin.action == "study")
            && old.recipe.as_ref().is_none_or(|old| *old == recipe);
        ensure(replace || is_its_own, ModelProblem::Exists(cx.party, item.name))?;
        admit_replacement(cx, &training.model, [old.name_in_budget(), &recipe])?;
    }
    Ok(ToStore { training, recipe })
}

impl ToStore {
    fn with(
        self,
        cx: &Context<'_>,
        (analysis, share): (&Analysis, Share),
        formula: StoredFormula,
        (label, remembered): (&Option<LabelCoding>, &Remembered),
    ) -> Result<(Training, ModelShare)> {
        let (fit, join) = (*analysis.fit().expect("a model has a fit"), analysis.join().clone());
        let model = NewModel {
            label: label.clone(),
            preparation: Preparation::default(),
            formula: Some(formula),
            remembered: remembered.clone(),
            recipe: self.recipe,
        };
        let job = Job { suite: Suite::Private, task: Task::HiddenFit { fit, join } };
        let share = model.with_share(cx, &self.training, (&job, &share))?;
        Ok((self.training, share))
    }
}

//! `models`: puts the owners' lists of shares together, and deletes a model at both.

use std::collections::BTreeMap;

use eva_wire::Role;
use serde::Serialize;

use super::conversation::Client;
use super::owners::{ask, talk_to_both, with_both};
use crate::common::failure::{Result, ensure};
use crate::common::inquiry::{Holding, Inquiry, ModelDetails, ShareSummary};
use crate::common::refusal::ModelProblem;
use crate::common::request::{ModelName, Split};

const OWNERS: [Role; 2] = [Role::Alice, Role::Bob];

/// A name in the owners' stores.
#[derive(Serialize)]
pub struct StoredModel {
    /// The name for `--model`.
    pub name: ModelName,
    /// Whether it can be used.
    pub status: ModelStatus,
    /// Why not.
    pub problem: Option<String>,
    /// The owners that have a file for it.
    pub held_by: Vec<Role>,
    /// Whether this client made it. Absent if no maker was recorded.
    pub yours: Option<bool>,
    /// The ID of the job that made it.
    pub job: Option<String>,
    /// Absent for another client's model.
    #[serde(flatten)]
    pub details: Option<ModelDetails>,
}

/// Whether two shares make a model.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ModelStatus {
    /// They do.
    Ok,
    /// Only one owner has a share.
    Half,
    /// The shares come from different jobs.
    Mismatched,
    /// A share's file cannot be used.
    Damaged,
}

impl Client {
    /// Every model, by name.
    pub async fn models(&self) -> Result<Vec<StoredModel>> {
        self.list(None).await
    }

    /// One model, with the names of its features if this client may know them.
    pub async fn model(&self, name: &ModelName) -> Result<StoredModel> {
        self.list(Some(name)).await?.pop().ok_or_else(|| no_such(name))
    }

    /// Deletes whatever shares there are, and returns who had one. If either owner refuses, none goes.
    pub async fn delete_model(&self, name: &ModelName) -> Result<Vec<Role>> {
        talk_to_both(&self.config, async |owners| {
            let inquiry = || Inquiry::Delete(name.clone());
            let had: [bool; 2] =
                with_both(owners, async |owner| ask(owner, inquiry()).await).await?;
            ensure(had.contains(&true), no_such(name))?;
            with_both(owners, async |owner| {
                owner.send(&()).await?;
                owner.recv::<()>().await
            })
            .await?;
            Ok(those(had))
        })
        .await
    }

    async fn list(&self, only: Option<&ModelName>) -> Result<Vec<StoredModel>> {
        let lists: [Vec<Holding>; 2] = talk_to_both(&self.config, async |owners| {
            with_both(owners, async |owner| ask(owner, Inquiry::Models(only.cloned())).await).await
        })
        .await?;
        let mut by_name = BTreeMap::<String, (ModelName, [Option<Holding>; 2])>::new();
        for (owner, list) in lists.into_iter().enumerate() {
            for holding in list {
                let entry = by_name.entry(holding.name.to_string());
                let (_, pair) = entry.or_insert_with(|| (holding.name.clone(), [None, None]));
                pair[owner] = Some(holding);
            }
        }
        Ok(by_name.into_values().map(|(name, holdings)| pair_up(name, &holdings)).collect())
    }
}

fn no_such(name: &ModelName) -> eva_wire::Failure {
    ModelProblem::Unknown(name.as_str()).into()
}

fn those(owners: [bool; 2]) -> Vec<Role> {
    OWNERS.into_iter().zip(owners).filter_map(|(owner, is)| is.then_some(owner)).collect()
}

/// The share that the next job would use: a pending one counts if the other owner has its partner.
fn in_force<'h>(
    own: Option<&'h Holding>,
    other: Option<&Holding>,
) -> Option<std::result::Result<&'h ShareSummary, &'h String>> {
    let has_partner = |pending: &&ShareSummary| {
        let mut shares =
            other.into_iter().flat_map(|o| o.current.iter().flatten().chain(&o.pending));
        shares.any(|share| share.training == pending.training)
    };
    own?.pending.as_ref().filter(has_partner).map(Ok).or(own?.current.as_ref().map(|c| c.as_ref()))
}

fn pair_up(name: ModelName, holdings: &[Option<Holding>; 2]) -> StoredModel {
    let [alice, bob] = holdings.each_ref().map(Option::as_ref);
    let shares = [in_force(alice, bob), in_force(bob, alice)];
    let half = |has, lacks| format!("half of a pair: {has} has a share, and {lacks} has none");
    let (status, problem) = match shares {
        [Some(Err(why)), _] => (ModelStatus::Damaged, format!("Alice's share {why}")),
        [_, Some(Err(why))] => (ModelStatus::Damaged, format!("Bob's share {why}")),
        [Some(Ok(a)), Some(Ok(b))] if a.training == b.training => (ModelStatus::Ok, String::new()),
        [Some(_), Some(_)] => {
            (ModelStatus::Mismatched, "the shares come from different jobs".into())
        }
        [Some(_), None] => (ModelStatus::Half, half(Role::Alice, Role::Bob)),
        [None, Some(_)] => (ModelStatus::Half, half(Role::Bob, Role::Alice)),
        [None, None] => (ModelStatus::Half, "half of a pair: it was never stored in full".into()),
    };
    let readable = Vec::from_iter(shares.into_iter().flatten().flatten());
    let details = Option::<Vec<_>>::from_iter(readable.iter().map(|share| share.details.clone()));
    StoredModel {
        name,
        status,
        problem: (status != ModelStatus::Ok).then_some(problem),
        held_by: those([alice.is_some(), bob.is_some()]),
        yours: readable.iter().filter_map(|share| share.is_yours).reduce(|a, b| a && b),
        job: readable.first().map(|share| share.training.clone()),
        details: details.and_then(|details| details.into_iter().reduce(join_details)),
    }
}

/// Only in a vertical partition do the owners have features of their own.
fn join_details(alice: ModelDetails, bob: ModelDetails) -> ModelDetails {
    let is_vertical = alice.partition == Split::Vertical;
    let features = alice.features.zip(bob.features);
    let features = features.map(|(own, bobs)| if is_vertical { [own, bobs].concat() } else { own });
    ModelDetails { features, ..alice }
}

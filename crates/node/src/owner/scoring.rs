//! `predict` and `evaluate` at an owner.

use eva_core::{Input, Job, Party, Task};

use super::matrix::{facts_of, read_labels};
use super::rows::Selection;
use super::safeguards::Purpose;
use super::session::Session;
use super::store::ModelShare;
use crate::common::failure::Result;
use crate::common::messages::{TableFacts, fresh_nonce};
use crate::common::request::{ModelName, Split};
use crate::config::policy::Permission;

impl<'j> Session<'j> {
    pub(super) async fn predict(&mut self, name: &ModelName, id: Option<&str>) -> Result<()> {
        let (model, own, mut facts) = self.model_and_rows(name, id).await?;
        let lists_ids = self.party == Party::Alice || model.partition == Split::Horizontal;
        if let (true, Some(column), Some(ids)) =
            (lists_ids, id.or(model.id_column.as_deref()), &own.ids)
        {
            facts.ids =
                Some((column.to_owned(), own.rows.iter().map(|&row| ids[row].clone()).collect()));
        }
        self.score(Purpose::Predict, model, own, facts).await
    }

    /// AUC needs each score beside its label, so the client gets those pairs, but in an order
    /// that does not say whose they are.
    pub(super) async fn evaluate(
        &mut self,
        name: &ModelName,
        id: Option<&str>,
        with_coefficients: bool,
    ) -> Result<()> {
        let (model, mut own, mut facts) = self.model_and_rows(name, id).await?;
        self.config.rules.admit_evaluation(self.grant, own.source.dataset, model.revealed)?;
        let key = *blake3::hash(self.both(fresh_nonce()?).await?.as_flattened()).as_bytes();
        let mut places: Vec<usize> = (0..own.rows.len()).collect();
        places.sort_by_cached_key(|&place| {
            *blake3::keyed_hash(&key, &(place as u64).to_le_bytes()).as_bytes()
        });
        own.rows = places.into_iter().map(|place| own.rows[place]).collect();

        if model.label.is_some() {
            let dataset = own.source.dataset;
            dataset.admit_column(self.party, "label", &dataset.label, &model.label_column)?;
        }
        let labels = read_labels(&own, model.label.as_ref())?;
        self.admit_classes(labels.as_deref())?;
        facts.labels = labels.into_iter().flatten().map(|label| label == 1.0).collect();

        let may_receive = model.revealed && self.grant.allow.contains(&Permission::ReceiveModel);
        if with_coefficients && self.both(may_receive).await? == [true; 2] {
            facts.feature_names = model.preparation.feature_names();
            facts.weights = Some(model.weights.clone());
        }
        self.score(Purpose::Evaluate, model, own, facts).await
    }

    async fn model_and_rows(
        &mut self,
        name: &ModelName,
        id: Option<&str>,
    ) -> Result<(ModelShare, Selection<'j>, TableFacts)> {
        let model = self.paired_share(name).await?;
        self.config.rules.admit_suite(&model.suite)?;
        self.admit_inputs(self.source(0)?.dataset, &model.preparation)?;
        let own = self.select_rows(model.partition, id.or(model.id_column.as_deref())).await?;
        let facts = facts_of(&own, model.partition, model.scale);
        Ok((model, own, facts))
    }

    async fn score(
        &mut self,
        purpose: Purpose,
        model: ModelShare,
        own: Selection<'_>,
        facts: TableFacts,
    ) -> Result<()> {
        let partition = self.settle_partition(&own, &model.preparation).await?;
        let charge = self.price(&own, purpose, &model.training)?;
        let features = self.features(own, &model.preparation, &partition)?;
        self.spend(charge).await?;
        let bounds = self.publish_bounds(&model.suite, &features, &partition, None).await?;
        let job = Job {
            suite: model.suite,
            task: Task::Predict { partition, weights: model.weight_format, bounds },
        };
        let share = self.compute(&job, Input::prediction(features, model.weights), true).await?;
        self.deliver(job, Some(share), Some(facts)).await
    }
}

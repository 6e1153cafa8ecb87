//! Whether an owner takes an order at all.

use eva_data::Scale;

use super::dataset::{Dataset, DatasetKind};
use super::policy::{ClientGrant, Permission, Rules};
use crate::common::failure::Result;
use crate::common::plan::StudyPlan;
use crate::common::refusal::Forbidden;
use crate::common::request::{Action, Request, Split, Training};

impl Rules {
    /// Checks all that can be checked before any data is read.
    pub fn authorise(&self, client: &ClientGrant, request: &Request) -> Result<()> {
        request.check()?;
        let (party, action) = (self.party, &request.action);
        let (permission, kind) = match action {
            Action::Fit(..) => (Permission::Fit, DatasetKind::Table),
            Action::Study { .. } => (Permission::Study, DatasetKind::Table),
            Action::Train(..) => (Permission::Train, DatasetKind::Table),
            Action::Predict { .. } => (Permission::Predict, DatasetKind::Table),
            Action::Evaluate { .. } => (Permission::Evaluate, DatasetKind::Table),
            Action::Serve { .. } => (Permission::Serve, DatasetKind::Table),
            Action::Operate { .. } => (Permission::Op, DatasetKind::Numbers),
        };
        Forbidden::Action(action.name()).unless(self.grants(client, permission), party)?;
        for name in &request.datasets[party.index()] {
            // One answer whether or not the data set exists, so that names cannot be probed.
            let dataset = self.datasets.get(name).filter(|_| client.datasets.contains(name));
            Forbidden::Dataset { name: name.clone(), action: action.name() }.unless(
                dataset.is_some_and(|set| [kind, DatasetKind::Local].contains(&set.kind)),
                party,
            )?;
        }
        let Some(first) = request.datasets[party.index()].first() else { return Ok(()) };
        let first = &self.datasets[first];
        match action {
            Action::Fit(training, fitting) => {
                self.admit_pooling(first, fitting)?;
                self.admit_penalty(first, training.l2, fitting)?;
                // Whether a reference or a formula finds it confirms a guess at a category's name.
                let may_know_names = client.allow.contains(&Permission::ReceiveModel);
                let may_choose = may_know_names && self.grants(client, Permission::Formula);
                Forbidden::Formula.unless(fitting.formula.is_none() || may_choose, party)?;
                Forbidden::Reference
                    .unless(fitting.references.is_empty() || may_know_names, party)?;
                self.admit_model(client, first, training)
            }
            Action::Study { plan, .. } => self.admit_study(first, plan),
            Action::Train(training, descent) => {
                self.admit_schedule(training, descent)?;
                self.admit_model(client, first, training)
            }
            Action::Operate { suite, .. } => self.admit_suite(suite),
            Action::Predict { .. } | Action::Evaluate { .. } | Action::Serve { .. } => Ok(()),
        }
    }

    /// All but the approval, which is for one version of the data.
    pub fn admit_study(&self, dataset: &Dataset, plan: &StudyPlan) -> Result<()> {
        let is_weighted = dataset.weights.is_some() || dataset.class_weight.is_some();
        Forbidden::WeightedStudy.unless(!is_weighted, self.party)?;
        self.admit_pairing(dataset, Split::Vertical, true)?;
        self.admit_positive(dataset, plan.positive.as_deref())
    }

    /// What `fit` and `train` have in common.
    fn admit_model(
        &self,
        client: &ClientGrant,
        dataset: &Dataset,
        training: &Training,
    ) -> Result<()> {
        let party = self.party;
        self.admit_positive(dataset, training.positive.as_deref())?;
        Forbidden::Receiving
            .unless(!training.reveal || client.allow.contains(&Permission::ReceiveModel), party)?;
        let needs_totals = match training.split {
            Split::Vertical => false,
            Split::Horizontal => true,
            Split::Additive => training.scale != Scale::None,
        };
        Forbidden::ColumnTotals.unless(!needs_totals || self.policy.share_column_totals, party)?;
        self.admit_suite(&training.suite)
    }
}

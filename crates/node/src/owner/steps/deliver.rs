//! How `fit` and `train` both end: the client checks the result, and then the owners store it.

use eva_core::{Job, Share};
use eva_data::{LabelCoding, Preparation};
use serde_json::json;

use crate::common::failure::{Result, from_core};
use crate::common::messages::{SMALL, TableFacts};
use crate::common::request::Training;
use crate::owner::context::Session;
use crate::owner::state::origin::Origin;
use crate::owner::state::store::{ModelShare, Remembered};

/// What a protocol gave, and how its input was made.
pub struct NewModel {
    pub job: Job,
    pub share: Share,
    pub label: Option<LabelCoding>,
    pub preparation: Preparation,
    pub remembered: Remembered,
}

impl Session<'_> {
    pub async fn release_and_store(
        &mut self,
        training: &Training,
        NewModel { job, share, label, preparation, remembered }: NewModel,
        facts: TableFacts,
    ) -> Result<()> {
        let model = ModelShare {
            training: self.order.id().to_string(),
            origin: Some(Origin::now(self.grant, &self.order.request)),
            party: self.party,
            suite: training.suite,
            partition: training.split,
            scale: training.scale,
            id_column: training.id.clone(),
            label_column: training.label.clone(),
            label,
            preparation,
            remembered: Some(remembered),
            revealed: training.reveal,
            weight_format: share.weight_format(&job).map_err(from_core)?,
            weights: share.words(),
            seal: share.seal().map(|seal| seal.to_vec()).unwrap_or_default().into(),
        };
        self.deliver(job, training.reveal.then_some(share), Some(facts)).await?;
        // The client checks the last hop, and a result that fails there must not be stored.
        self.links.client.recv::<()>(SMALL).await?;
        self.commit(training, &model).await?;
        self.record.write("stored", json!({}))?;
        self.links.client.send(&()).await
    }
}

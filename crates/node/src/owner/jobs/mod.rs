//! Makes sure that both owners have one order, and starts the job that it names.

mod fit;
mod operate;
mod score;
mod train;

use serde_json::json;

use super::context::Session;
use crate::common::failure::{Result, refused};
use crate::common::request::Action;

impl Session<'_> {
    pub async fn run(mut self) -> Result<()> {
        let request = &self.order.request;
        let ordered = json!([request, self.grant.peer.fingerprint]).to_string();
        let differs = refused("Alice and Bob did not get the same job from the same client");
        self.claim(&ordered, differs).await?;
        match &request.action {
            Action::Fit(training, fitting) => self.fit(training, fitting).await,
            Action::Train(training, descent) => self.train(training, descent).await,
            Action::Predict { model, id } => self.predict(model, id.as_deref()).await,
            Action::Evaluate { model, id, with_coefficients } => {
                self.evaluate(model, id.as_deref(), *with_coefficients).await
            }
            Action::Operate { suite, operator } => self.operate(*suite, *operator).await,
        }
    }
}

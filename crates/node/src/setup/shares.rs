//! An owner's own `models`: its operator sees and deletes its shares, with no other node needed.

use crate::common::failure::{Result, refused, require};
use crate::common::inquiry::ModelDetails;
use crate::common::request::ModelName;
use crate::config::nodes::{Duties, ServiceConfig};
use crate::owner::catalogue::Catalogue;

impl ServiceConfig {
    /// Each name in the store, with how its share was made, or why it cannot be used.
    pub async fn shares(
        &self,
    ) -> Result<Vec<(ModelName, std::result::Result<ModelDetails, String>)>> {
        let holdings = self.catalogue()?.list(None).await?.into_iter();
        Ok(Vec::from_iter(holdings.map(|holding| {
            let details = holding.current.transpose().map(|share| share?.details).transpose();
            (holding.name, details.unwrap_or(Err("was never stored in full".into())))
        })))
    }

    /// The other owner is left with half of a pair, which is of no use.
    pub async fn delete_share(&self, name: &ModelName) -> Result<()> {
        require(self.catalogue()?.delete(name).await?, || format!("there is no model `{name}`"))
    }

    fn catalogue(&self) -> Result<Catalogue<'_>> {
        match &self.duties {
            Duties::Owner(config) => Ok(Catalogue { config, client: None }),
            Duties::Cs { .. } => Err(refused("the CS holds no models")),
        }
    }
}

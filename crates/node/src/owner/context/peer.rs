//! The owners' small talk. Each answer that is waited for costs a trip, so what only has to be equal
//! at both is sent at once and compared with the next answer.

use eva_wire::Failure;
use futures::future::try_join;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Session;
use crate::common::failure::Result;
use crate::common::messages::SMALL;

impl Session<'_> {
    /// Gives the other owner `own`, and returns what it gave.
    pub async fn exchange<T: Serialize + DeserializeOwned>(&self, own: &T) -> Result<T> {
        let receiving = async {
            self.confirm_claims().await?;
            self.links.peer.recv(self.longest_message()).await
        };
        Ok(try_join(self.links.peer.send(own), receiving).await?.1)
    }

    /// Exchanges `own`, and returns Alice's and Bob's.
    pub async fn both<T: Serialize + DeserializeOwned>(&self, own: T) -> Result<[T; 2]> {
        let others = self.exchange(&own).await?;
        Ok(self.party.ordered(own, others))
    }

    /// Says what the other owner must say too, and does not wait for that.
    pub async fn claim(&self, fact: &str, if_it_differs: Failure) -> Result<()> {
        let digest = *blake3::hash(fact.as_bytes()).as_bytes();
        self.claims.borrow_mut().push((digest, if_it_differs));
        self.links.peer.send(&digest).await
    }

    /// Comes before anything else is read from the other owner, and so before any protocol.
    pub async fn confirm_claims(&self) -> Result<()> {
        for (own, if_it_differs) in self.claims.take() {
            if self.links.peer.recv::<[u8; 32]>(SMALL).await? != own {
                return Err(if_it_differs);
            }
        }
        Ok(())
    }
}

//! The owners' small talk. Each answer that is waited for costs a trip, so what only has to be equal
//! at both is sent at once and compared with the next answer.

use std::cell::RefCell;

use eva_core::Party;
use eva_wire::{Failure, Link};
use futures::future::try_join;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::common::failure::Result;
use crate::config::limits::Limits;

/// The most that is passed on of the other owner's list of problems.
const LONGEST_LIST: usize = 3500;

/// The other owner.
pub struct Peer<'j> {
    /// Read from it only after [`Peer::confirm_claims`].
    pub link: &'j Link,
    /// The owner at this end.
    own: Party,
    /// The most that it may send at once, outside the protocols.
    longest_message: usize,
    /// What it has yet to confirm, and the failure if it does not.
    claims: RefCell<Vec<([u8; 32], Failure)>>,
}

impl<'j> Peer<'j> {
    pub fn new(link: &'j Link, own: Party, limits: &Limits) -> Self {
        let longest_message = limits.job_bytes() / 4;
        Peer { link, own, longest_message, claims: RefCell::default() }
    }

    /// Gives the other owner `own`, and waits for no answer.
    pub async fn tell<T: Serialize + DeserializeOwned>(&self, own: &T) -> Result<()> {
        #[cfg(test)]
        if let Some(lie) = crate::deviation::lie(self.own, own) {
            return self.link.send(&lie).await;
        }
        self.link.send(own).await
    }

    /// Gives the other owner `own`, and returns what it gave.
    pub async fn exchange<T: Serialize + DeserializeOwned>(&self, own: &T) -> Result<T> {
        self.swap(own, self.link.recv()).await
    }

    /// The same for what grows with the columns, categories or rows.
    pub async fn exchange_long<T: Serialize + DeserializeOwned>(&self, own: &T) -> Result<T> {
        self.swap(own, self.link.recv_up_to(self.longest_message)).await
    }

    async fn swap<T: Serialize + DeserializeOwned>(
        &self,
        own: &T,
        answer: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let receiving = async {
            self.confirm_claims().await?;
            answer.await
        };
        Ok(try_join(self.tell(own), receiving).await?.1)
    }

    /// Exchanges `own`, and returns Alice's and Bob's.
    pub async fn both<T: Serialize + DeserializeOwned>(&self, own: T) -> Result<[T; 2]> {
        #[cfg(test)]
        let own = crate::deviation::belief(self.own, own);
        let others = self.exchange(&own).await?;
        Ok(self.own.ordered(own, others))
    }

    /// The same for what grows with the columns, categories or rows.
    pub async fn both_long<T: Serialize + DeserializeOwned>(&self, own: T) -> Result<[T; 2]> {
        let others = self.exchange_long(&own).await?;
        Ok(self.own.ordered(own, others))
    }

    /// Alice's complaint and then Bob's, for one message that both give.
    pub async fn lines_of_both(&self, own: Option<String>) -> Result<String> {
        let tamed = |list: String| {
            let plain = list.chars().filter(|&c| c == '\n' || !c.is_control());
            String::from_iter(plain.take(LONGEST_LIST))
        };
        Ok(Vec::from_iter(self.both(own.map(tamed)).await?.into_iter().flatten().map(tamed))
            .join("\n"))
    }

    /// Says what the other owner must say too, and does not wait for that.
    pub async fn claim(&self, fact: &str, if_it_differs: Failure) -> Result<()> {
        let digest = *blake3::hash(fact.as_bytes()).as_bytes();
        self.claims.borrow_mut().push((digest, if_it_differs));
        self.tell(&digest).await
    }

    /// Comes before anything else is read from the other owner, and so before any protocol.
    pub async fn confirm_claims(&self) -> Result<()> {
        for (own, if_it_differs) in self.claims.take() {
            if self.link.recv::<[u8; 32]>().await? != own {
                return Err(if_it_differs);
            }
        }
        Ok(())
    }
}

//! Links that an owner dials while a client is still shaking hands, so that its job finds them open.
//!
//! Anyone can knock, so there is at most one to each node, and it carries nothing until a job has it.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use eva_wire::{Endpoint, Link, Role};
use tokio::sync::oneshot::{self, error::TryRecvError};

use crate::common::failure::Result;
use crate::config::limits::Limits;
use crate::config::nodes::Remote;

const SHELF_LIFE: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(crate) struct Spares(Mutex<HashMap<Role, Spare>>);

struct Spare {
    link: oneshot::Receiver<Result<Link>>,
    /// Its end tells the task that dialled that the spare was taken.
    _on_shelf: oneshot::Sender<()>,
}

impl Spares {
    pub fn prepare(self: &Arc<Self>, remote: &Remote, endpoint: &Endpoint, limits: Limits) {
        let ((sender, link), (_on_shelf, taken)) = (oneshot::channel(), oneshot::channel());
        match self.shelf().entry(remote.peer.role) {
            Entry::Vacant(place) => place.insert(Spare { link, _on_shelf }),
            Entry::Occupied(_) => return,
        };
        let (spares, remote, endpoint) = (Arc::clone(self), remote.clone(), endpoint.clone());
        tokio::spawn(async move {
            let _ = sender.send(remote.dial(&endpoint, &limits).await);
            if tokio::time::timeout(SHELF_LIFE, taken).await.is_err()
                && let Some(spare) = spares.take(remote.peer.role)
                && let Ok(Ok(link)) = spare.await
            {
                link.close().await;
            }
        });
    }

    /// The spare link to `remote`, or else a new one.
    pub async fn dial(
        &self,
        remote: &Remote,
        endpoint: &Endpoint,
        limits: &Limits,
    ) -> Result<Link> {
        if let Some(mut spare) = self.take(remote.peer.role) {
            match spare.try_recv() {
                Ok(Ok(link)) if !link.has_ended() => return Ok(link),
                Err(TryRecvError::Empty) => {
                    if let Ok(outcome) = spare.await {
                        return outcome;
                    }
                }
                // What went wrong before this job began may be mended by now.
                _ => {}
            }
        }
        remote.dial(endpoint, limits).await
    }

    fn take(&self, role: Role) -> Option<oneshot::Receiver<Result<Link>>> {
        self.shelf().remove(&role).map(|spare| spare.link)
    }

    fn shelf(&self) -> MutexGuard<'_, HashMap<Role, Spare>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

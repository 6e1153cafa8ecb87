//! The CS's part of a scoring session. It keeps Bob's pseudonyms in memory until the session ends.

use eva_core::serving::{Links, Scorer, Serving};
use eva_core::{Channel, Input};
use eva_wire::{Link, Role};
use tracing::info;

use crate::common::channel::LinkChannel;
use crate::common::failure::{Result, from_core, require};
use crate::common::messages::JobId;
use crate::common::serving::{Leave, Turn};
use crate::running::node::Node;

pub async fn serve(node: &Node, id: JobId, job: &Serving, [alice, bob]: [&Link; 2]) -> Result<()> {
    job.check().map_err(from_core)?;
    node.limits.admit(Role::Cs, job.memory(None))?;
    let _place = node.sessions.take(Role::Cs, &node.limits)?;
    let links = Links::Cs([&LinkChannel(alice) as &dyn Channel, &LinkChannel(bob)]);
    let slot = node.slots.take(id.to_string(), &[alice]).await?;
    let scorer = Scorer::open(job, Input::default(), links).await.map_err(from_core)?;
    drop(slot);
    info!("ready to score");

    let leave_for = async |turn: Turn| -> Result<usize> {
        let leave: Leave = bob.recv().await?;
        require(leave.turn == turn, || "Alice and Bob asked the CS for different batches".into())?;
        Ok(leave.credit)
    };
    let scoring = async {
        let mut credit = 0;
        // A place says something of Bob's file, so Alice gets none that he has not counted.
        while let Some(count) = alice.recv::<Turn>().await? {
            let deal =
                async || scorer.score(count, &Input::default(), links).await.map_err(from_core);
            if count <= credit {
                deal().await?;
                credit = leave_for(Some(count)).await?;
            } else {
                credit = leave_for(Some(count)).await?;
                deal().await?;
            }
        }
        leave_for(None).await?;
        bob.send(&()).await
    };
    let distrust = async {
        while [alice, bob].iter().all(|owner| node.newest().trusts(owner.peer())) {
            tokio::time::sleep(std::time::Duration::from_secs(1)).await;
        }
        require(false, || "the CS no longer trusts an owner's key".into())
    };
    tokio::select! { outcome = scoring => outcome, outcome = distrust => outcome }
}

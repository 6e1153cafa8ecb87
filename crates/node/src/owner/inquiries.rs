//! An owner's answers to `status`, `datasets` and `models`.

use eva_wire::{Link, Role};
use futures::future::join_all;
use tracing::info;

use super::catalogue::Catalogue;
use super::codebook::codebook;
use super::examination::{Effort, verdict};
use super::readiness::{budget_problem, try_dataset, try_state};
use super::state::ledger::{Account, Ledger, Purpose};
use crate::common::failure::Result;
use crate::common::inquiry::{Budget, Condition, Inquiry, Offer, OfferedDataset, Prospect};
use crate::common::request::Split;
use crate::config::dataset::DatasetKind;
use crate::config::nodes::{OwnerConfig, Remote};
use crate::config::policy::{ClientGrant, Permission};
use crate::config::thresholds::Policy;
use crate::config::version::Version;
use crate::running::node::Node;

pub async fn answer(
    node: &Node,
    config: &OwnerConfig,
    grant: &ClientGrant,
    client: &Link,
    inquiry: Inquiry,
) -> Result<()> {
    let catalogue = Catalogue { config, client: Some(grant) };
    let answering = async {
        match inquiry {
            Inquiry::Offer => {
                let mut offer = offer(config, grant);
                for offered in &mut offer.datasets {
                    let dataset = &config.rules.datasets[&offered.name];
                    offered.codebook = codebook(node, config, (grant, client), dataset).await;
                }
                client.send(&offer).await
            }
            Inquiry::Status => client.send(&condition(node, config, grant).await).await,
            Inquiry::Models(only) => client.send(&catalogue.list(only).await?).await,
            Inquiry::Delete(name) => {
                // Neither owner deletes until both have agreed to, or a refusal would leave a half.
                let has_share = catalogue.lock_to_delete(&name).await?.is_some();
                client.send(&has_share).await?;
                client.recv::<()>().await?;
                if catalogue.delete(&name).await? {
                    info!(client = grant.name, model = %name, "deleted");
                }
                client.send(&()).await
            }
        }
    };
    node.guard(&[client], answering).await?;
    client.close().await;
    Ok(())
}

fn offer(config: &OwnerConfig, grant: &ClientGrant) -> Offer {
    let allow = Permission::ALL.into_iter().filter(|&each| config.rules.grants(grant, each));
    let granted = config.rules.datasets.iter().filter(|(name, _)| grant.datasets.contains(name));
    let (ledger, policy) = (Ledger::read(&config.state).ok(), &config.rules.policy);
    let datasets = granted.map(|(name, dataset)| OfferedDataset {
        name: name.clone(),
        kind: if dataset.kind == DatasetKind::Numbers { "numbers" } else { "table" }.into(),
        id: dataset.id.clone(),
        label: dataset.label.clone(),
        join: dataset.join(),
        link: dataset.links().iter().map(ToString::to_string).collect(),
        penalties: dataset.penalties.clone(),
        frozen: dataset.is_frozen(),
        budget: ledger
            .as_ref()
            .filter(|_| dataset.kind != DatasetKind::Numbers)
            .map(|ledger| budget(ledger, policy, &Account::new(grant, name, dataset))),
        readable: try_dataset(dataset).is_ok(),
        codebook: None,
    });
    let allow = allow.map(|permission| permission.name().into()).collect();
    Offer { client: grant.name.clone(), allow, datasets: datasets.collect() }
}

fn budget(ledger: &Ledger, policy: &Policy, account: &Account) -> Budget {
    Budget {
        models: ledger.models(account, Purpose::Model).len(),
        max_models: policy.max_models,
        scoring_models: ledger.models(account, Purpose::Predict).len(),
        max_scoring_models: policy.max_scoring_models,
        repeats_today: ledger.repeats_today(account),
        max_repeats_per_day: policy.max_models.and(Some(policy.max_repeats_per_day)),
    }
}

async fn condition(node: &Node, config: &OwnerConfig, grant: &ClientGrant) -> Condition {
    let offer = offer(config, grant);
    Condition {
        prospects: offer.datasets.iter().map(|offered| prospect(node, config, offered)).collect(),
        budget_problem: budget_problem(config),
        offer,
        links: join_all(config.dialled().map(|remote| try_link(node, remote))).await,
        state_problem: try_state(&config.state).err().map(|error| error.to_string()),
        would_queue: node.slots.running() >= node.limits.max_jobs,
        cs_key: config.cs.peer.fingerprint,
        peer_key: config.peer.peer.fingerprint,
    }
}

fn prospect(node: &Node, config: &OwnerConfig, offered: &OfferedDataset) -> Prospect {
    let verdict = verdict(node, config, &offered.name, Effort::ReadIfChanged).unwrap_or_default();
    let (dataset, insists) =
        (&config.rules.datasets[&offered.name], config.rules.version != Version::One);
    let by_id = dataset.id.is_some() || !dataset.options().choices.link.is_empty();
    Prospect {
        is_faulty: !verdict.faults.is_empty() || (insists && !offered.readable),
        refuses_models: verdict.refuses_models,
        pairing: insists.then_some((dataset.partition.unwrap_or(Split::Vertical), by_id)),
    }
}

async fn try_link(node: &Node, remote: &Remote) -> (Role, Option<String>) {
    let trial = async { remote.dial(&node.endpoint, &node.limits).await?.accepted().await };
    (remote.peer.role, trial.await.err().map(|failure| failure.message))
}

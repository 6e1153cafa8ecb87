//! `status` and `datasets`: could a job run, and on what?

use eva_wire::{Failure, FailureKind, Role, Route};
use futures::future::join;
use serde::Serialize;

use super::conversation::Client;
use super::owners::{ask, talk_to_both, with_both};
use crate::common::failure::{Result, refused};
use crate::common::inquiry::{Condition, Inquiry, Offer, OfferedDataset, Prospect};
use crate::common::request::Action;

const OWNERS: [Role; 2] = [Role::Alice, Role::Bob];

/// Whether a job could run, and if not, why.
#[derive(Serialize)]
pub struct Status {
    /// Whether every link works, and there are no problems.
    pub ready: bool,
    /// The five links that a job needs.
    pub links: Vec<LinkStatus>,
    /// What Alice grants this client, if she was reached.
    pub alice: Option<Offer>,
    /// What Bob grants it.
    pub bob: Option<Offer>,
    /// What else would fail every job.
    pub problems: Vec<String>,
    /// What would fail or delay only some.
    pub warnings: Vec<String>,
}

/// How dialling one link went.
#[derive(Serialize)]
pub struct LinkStatus {
    /// Who dials.
    pub from: Role,
    /// Whom.
    pub to: Role,
    /// Whether it runs through the relay, as far as the client's config says.
    pub relayed: bool,
    /// Whether each side accepted the other. Absent if the node that dials could not be asked.
    pub ok: Option<bool>,
    /// Why not.
    pub error: Option<String>,
}

impl Client {
    /// What Alice and Bob grant this client, with the codebooks that they show it.
    pub async fn offers(&self) -> Result<[Offer; 2]> {
        let ask_both = async |owners: [&_; 2]| {
            with_both(owners, async |owner| ask(owner, Inquiry::Offer).await).await
        };
        talk_to_both(&self.config, ask_both).await
    }

    /// Dials each owner, and has it dial the nodes that it would in a job.
    pub async fn status(&self) -> Status {
        let config = &self.config;
        let condition_of = async |owner: usize| -> Result<Condition> {
            ask(
                &config.owners[owner].dial(&config.endpoint, &config.limits).await?,
                Inquiry::Status,
            )
            .await
        };
        let conditions: [_; 2] = join(condition_of(0), condition_of(1)).await.into();
        let (mut problems, mut warnings) = (Vec::new(), Vec::new());
        for (owner, condition) in OWNERS.into_iter().zip(&conditions) {
            if let Ok(condition) = condition {
                judge(owner, condition, &mut problems, &mut warnings);
            }
        }
        if let [Ok(alice), Ok(bob)] = &conditions {
            problems.extend(self.mismatches(alice, bob));
            if problems.is_empty() {
                judge_pairs(alice, bob, &mut problems, &mut warnings);
            }
        }
        let links = self.links(&conditions);
        let ready = problems.is_empty() && links.iter().all(|link| link.ok == Some(true));
        let [alice, bob] = conditions.map(|condition| condition.ok().map(|owner| owner.offer));
        Status { ready, links, alice, bob, problems, warnings }
    }

    fn links(&self, conditions: &[Result<Condition>; 2]) -> Vec<LinkStatus> {
        let is_relayed = |to| {
            let mut owners = self.config.owners.iter();
            owners.any(|owner| owner.peer.role == to && matches!(owner.route, Route::Relayed(_)))
        };
        let link = |from, to, trial: Option<Option<String>>| LinkStatus {
            from,
            to,
            relayed: is_relayed(to),
            ok: trial.as_ref().map(Option::is_none),
            error: trial.flatten(),
        };
        let own = [0, 1].map(|owner| {
            let error = conditions[owner].as_ref().err().map(|failure| failure.message.clone());
            link(Role::Client, OWNERS[owner], Some(error))
        });
        let theirs = [(0, Role::Bob), (0, Role::Cs), (1, Role::Cs)].map(|(owner, to)| {
            let mut trials = conditions[owner].iter().flat_map(|condition| &condition.links);
            link(OWNERS[owner], to, trials.find(|trial| trial.0 == to).map(|trial| trial.1.clone()))
        });
        own.into_iter().chain(theirs).collect()
    }

    /// Every link can work, and the four still not be one deployment.
    fn mismatches(&self, alice: &Condition, bob: &Condition) -> impl Iterator<Item = String> {
        let pinned = self.config.owners.each_ref().map(|owner| owner.peer.fingerprint);
        let rules = [
            (alice.cs_key == bob.cs_key, "Alice and Bob have pinned different keys for the CS"),
            (
                alice.peer_key == pinned[1],
                "Alice and the client have pinned different keys for Bob",
            ),
            (bob.peer_key == pinned[0], "Bob and the client have pinned different keys for Alice"),
            (
                allowed_by_both(alice, bob).next().is_some(),
                "there is no kind of job that both owners allow this client",
            ),
        ];
        rules.into_iter().filter(|(holds, _)| !holds).map(|(_, problem)| problem.into())
    }
}

fn judge(
    owner: Role,
    condition: &Condition,
    problems: &mut Vec<String>,
    warnings: &mut Vec<String>,
) {
    if let Some(error) = &condition.state_problem {
        problems.push(format!("{owner} cannot write to the state folder: {error}"));
    }
    problems.extend(condition.budget_problem.clone());
    if condition.would_queue {
        warnings.push(format!("a job would wait for {owner}, where others hold every place"));
    }
    let datasets = &condition.offer.datasets;
    // With `serve`, each request brings Alice's columns.
    let needs_data =
        owner != Role::Alice || !condition.offer.allow.iter().any(|own| own == "serve");
    if datasets.is_empty() && needs_data {
        problems.push(format!("{owner} offers this client no data set"));
    }
    let is_any_readable = datasets.iter().any(|dataset| dataset.readable);
    for (dataset, prospect) in datasets.iter().zip(&condition.prospects) {
        let (name, ask) = (&dataset.name, "its operator can see why with `check`");
        let is_grave = prospect.is_faulty || !is_any_readable;
        if is_grave { &mut *problems } else { &mut *warnings }.extend(match dataset.readable {
            false => Some(format!("{owner} cannot read data set `{name}`")),
            true if prospect.is_faulty => {
                Some(format!("{owner} cannot use data set `{name}`: {ask}"))
            }
            true if prospect.refuses_models => {
                Some(format!("{owner} would refuse a model of all of data set `{name}`: {ask}"))
            }
            true => is_spent(dataset)
                .then(|| format!("the budget for new models of {owner}'s `{name}` is spent")),
        });
    }
}

fn is_spent(dataset: &OfferedDataset) -> bool {
    dataset
        .budget
        .as_ref()
        .is_some_and(|budget| budget.max_models.is_some_and(|most| budget.models >= most))
}

fn allowed_by_both(alice: &Condition, bob: &Condition) -> impl Iterator<Item = &'static str> {
    let allows = |owner: &Condition, job| owner.offer.allow.iter().any(|allowed| allowed == job);
    Action::NAMES.into_iter().filter(move |&job| allows(alice, job) && allows(bob, job))
}

/// A model takes a table of each owner's. A client that may do nothing else is stuck without them.
fn judge_pairs(
    alice: &Condition,
    bob: &Condition,
    problems: &mut Vec<String>,
    warnings: &mut Vec<String>,
) {
    let (making, others): (Vec<_>, Vec<_>) =
        allowed_by_both(alice, bob).partition(|job| ["fit", "study", "train"].contains(job));
    let [alices, bobs] = [alice, bob].map(|owner| {
        let datasets = owner.offer.datasets.iter().zip(&owner.prospects);
        Vec::from_iter(datasets.filter(|(dataset, _)| dataset.kind == "table" && dataset.readable))
    });
    let pairs = || alices.iter().flat_map(|a| bobs.iter().map(move |b| [*a, *b]));
    type Rule = fn(&[(&OfferedDataset, &Prospect); 2]) -> bool;
    let rules: [(Rule, &str); 3] = [
        (
            |[(_, a), (_, b)]| a.pairing.zip(b.pairing).is_none_or(|(a, b)| a == b),
            "no two of the owners' tables have one `partition`, and an `id` at both or at neither",
        ),
        (
            |pair| pair.iter().any(|(dataset, _)| dataset.label.is_some()),
            "neither owner names a `label`",
        ),
        (
            |pair| pair.iter().all(|(_, prospect)| !prospect.refuses_models),
            "an owner would refuse it",
        ),
    ];
    let furthest = pairs().map(|pair| rules.iter().take_while(|(holds, _)| holds(&pair)).count());
    if let Some((_, cause)) = rules.get(furthest.max().unwrap_or(0)).filter(|_| !making.is_empty())
    {
        if others.is_empty() { problems } else { warnings }
            .push(format!("no model can be made: {cause}"));
    }
}

impl Status {
    /// How a job would fail.
    pub fn failure(&self) -> Option<Failure> {
        let mut broken = Vec::from_iter(self.links.iter().filter_map(|link| link.error.clone()));
        broken.dedup();
        let message =
            format!("no job could run: {}", [&broken[..], &self.problems].concat().join("\n"));
        match broken.is_empty() {
            _ if self.ready => None,
            true => Some(refused(message)),
            false => Some(Failure::new(FailureKind::Lost, message)),
        }
    }
}

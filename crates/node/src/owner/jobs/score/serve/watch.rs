//! A session outlasts the config, the model and the file that it began with. A right that is taken away
//! ends it at once. After any other change it goes on for a while, so that the client can open the next.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use eva_core::Party;
use eva_core::serving::Serving;
use eva_wire::{Failure, FailureKind};

use super::tab::Tab;
use crate::common::failure::{Result, ensure};
use crate::common::refusal::{Forbidden, ModelProblem};
use crate::common::request::ModelName;
use crate::common::serving::Notice;
use crate::owner::context::Context;
use crate::owner::state::store::{ModelShare, current_file};
use crate::owner::steps::admit::cells::offers_inputs;
use crate::running::verdicts::{Stamp, stamp_of};

const TICK: Duration = Duration::from_millis(250);
/// A file that is written in place must have been still for this long.
const SETTLING: Duration = Duration::from_millis(700);
/// The CS can tell two requests for one person within a session, and no longer.
const LONGEST_LIFE: Duration = Duration::from_secs(24 * 3600);
const GRACE: Duration = Duration::from_secs(3600);

pub struct Watch<'s, 'j> {
    cx: &'s Context<'j>,
    name: &'s ModelName,
    /// The model's, and then Bob's data unless a command gives it.
    files: Vec<PathBuf>,
    first: Stamp,
}

impl<'s, 'j> Watch<'s, 'j> {
    /// Comes before the files are read, or a change in between would go unseen.
    pub fn start(cx: &'s Context<'j>, name: &'s ModelName) -> Self {
        let datasets = cx.order.request.datasets[cx.party.index()].iter();
        let data = datasets
            .filter_map(|name| cx.config.rules.datasets[name].supply.path().map(PathBuf::from));
        let files = Vec::from_iter([current_file(&cx.config.state, name)].into_iter().chain(data));
        Watch { cx, name, first: stamp_of(&files), files }
    }

    /// Runs `scoring` until it ends, or the session has to.
    pub async fn beside(
        &self,
        scoring: impl Future<Output = Result<()>>,
        (job, model, tab): (&Serving, &ModelShare, &Tab<'_, '_>),
    ) -> Result<()> {
        let watching = async {
            let (mut last, mut stale_since) = ((self.first.clone(), Instant::now()), None);
            loop {
                tokio::time::sleep(TICK).await;
                self.admit(job, model)?;
                tab.refresh().await?;
                let now = stamp_of(&self.files);
                if now != last.0 {
                    last = (now, Instant::now());
                }
                if stale_since.is_none() && self.is_stale(&last) {
                    stale_since = Some(Instant::now());
                    self.cx.client.send(&Notice::Stale).await?;
                }
                ensure(
                    stale_since.is_none_or(|since| since.elapsed() < GRACE),
                    self.ended("is out of date"),
                )?;
            }
        };
        tokio::select! { biased; outcome = watching => outcome, outcome = scoring => outcome }
    }

    fn is_stale(&self, (stamp, since): &(Stamp, Instant)) -> bool {
        (*stamp != self.first && since.elapsed() >= SETTLING)
            || !std::ptr::eq(self.cx.node.newest(), self.cx.node)
            || self.cx.started.elapsed() > LONGEST_LIFE
    }

    /// Whether the newest config would allow this session.
    fn admit(&self, job: &Serving, model: &ModelShare) -> Result<()> {
        let (cx, newest) = (self.cx, self.cx.node.newest());
        ensure(self.files[0].exists(), ModelProblem::Missing(cx.party, self.name.as_str()))?;
        let config = newest.owner().ok_or_else(|| self.ended("has no owner"))?;
        let grant = config.rules.clients.iter().find(|grant| grant.peer == cx.grant.peer);
        let grant = grant.filter(|grant| newest.trusts(grant.peer));
        let grant = grant.ok_or_else(|| Forbidden::Action("serve").at(cx.party))?;
        config.rules.authorise(grant, &cx.order.request)?;

        let are_trusted = newest.trusts(cx.config.peer.peer) && newest.trusts(cx.config.cs.peer);
        ensure(are_trusted, self.ended("is with a key that is no longer trusted"))?;
        let policy = &config.rules.policy;
        if cx.party == Party::Alice {
            return Forbidden::ShowingApplicants
                .unless(policy.show_applicants || !job.shows_rows, cx.party);
        }
        let dataset = &config.rules.datasets[&cx.order.request.datasets[1][0]];
        Forbidden::ModelsColumn.unless(offers_inputs(dataset, model), cx.party)?;
        let is_as_agreed = policy.records_applicants_of(dataset) == job.shows_rows;
        ensure(is_as_agreed, self.ended("began under another `record_applicants`"))
    }

    fn ended(&self, why: &str) -> Failure {
        Failure::new(
            FailureKind::Lost,
            format!("{} ended a scoring session that {why}", self.cx.party),
        )
    }
}

//! The client's end of one scoring session, over links that stay open.

use std::sync::Arc;
use std::time::Duration;

use eva_core::Party;
use eva_core::serving::BatchShare;
use eva_wire::{Endpoint, Failure, FailureKind, Link, Network};
use futures::StreamExt;
use futures::future::{join, try_join};
use futures::stream::{LocalBoxStream, select, unfold};
use tokio::time::timeout;
use tracing::{info, warn};

use crate::client::owners::with_both;
use crate::common::failure::{Result, from_core, inconsistent};
use crate::common::messages::{Errand, Order};
use crate::common::request::Request;
use crate::common::serving::{Answer, Ask, Fields, LONGEST_BATCH, Notice, RowFault};
use crate::config::nodes::ClientConfig;
use crate::running::links::end_links;

/// A batch gives up by chance less than once in a thousand.
const ATTEMPTS: usize = 5;
/// Heartbeats keep a link alive even if its owner has stopped working on a batch.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const FAREWELL: Duration = Duration::from_secs(2);

/// What a session scores with.
pub struct Terms {
    /// The ID of the job that made the model.
    pub training: String,
    pub fields: Fields,
    /// Whether Bob learns and records whose rows are used.
    pub is_recorded: bool,
}

/// What became of one applicant.
pub enum Verdict {
    Scored { probability: f64, warnings: Vec<String> },
    Unknown,
    Invalid(RowFault),
}

pub struct Session {
    pub terms: Arc<Terms>,
    /// Absent if Bob has no cap.
    pub rows_left: Option<usize>,
    pub is_stale: bool,
    links: [Arc<Link>; 2],
    /// A stream keeps a message that is half read when its reader turns to something else.
    notices: LocalBoxStream<'static, (Party, Result<Notice>)>,
}

impl Session {
    pub async fn open(config: &ClientConfig, request: &Request) -> Result<Session> {
        // The service is at Alice's organisation, so no simulated network lies between them.
        let beside = Endpoint { network: Network::default(), ..config.endpoint.clone() };
        let [alice, bob] = &config.owners;
        let dialled = try_join(
            alice.dial(&beside, &config.limits),
            bob.dial(&config.endpoint, &config.limits),
        );
        let links = <[Link; 2]>::from(dialled.await?).map(Arc::new);
        let owners = [&*links[0], &*links[1]];
        let order = Order { nonces: owners.map(Link::nonce), request: request.clone() };
        let opening = with_both(owners, async |owner| {
            owner.send(&Errand::Job(order.clone().into())).await?;
            let mut rows_left = None;
            loop {
                match owner.recv_up_to(LONGEST_BATCH).await? {
                    Notice::RowsLeft(rows) => rows_left = Some(rows),
                    Notice::Ready(ready) => return Ok((ready, rows_left)),
                    _ => return Err(out_of_turn()),
                }
            }
        });
        let opened = opening.await.and_then(|[(alice, _), (bob, rows_left)]| {
            let is_one = (&alice.training, alice.is_recorded) == (&bob.training, bob.is_recorded);
            let fields = alice.fields.filter(|_| is_one);
            let fields =
                fields.ok_or_else(|| inconsistent("the owners describe different sessions"))?;
            bob.notes.iter().for_each(|note| warn!(note, "of the data"));
            let (job, bob_records_applicants) = (order.id(), bob.is_recorded);
            info!(%job, model = bob.training, bob_records_applicants, "session opened");
            Ok((Terms { training: bob.training, fields, is_recorded: bob.is_recorded }, rows_left))
        });
        if opened.is_err() {
            end_links(&owners, &opened).await;
        }
        let (terms, rows_left) = opened?;
        let [alices, bobs] = Party::BOTH.map(|party| {
            unfold(Arc::clone(&links[party.index()]), move |link| async move {
                Some(((party, link.recv_up_to(LONGEST_BATCH).await), link))
            })
        });
        let notices = select(alices, bobs).boxed_local();
        Ok(Session { terms: Arc::new(terms), rows_left, is_stale: false, links, notices })
    }

    /// Between batches: takes in one notice.
    pub async fn listen(&mut self) -> Result<()> {
        self.hear().await?.map_or(Ok(()), |_| Err(out_of_turn()))
    }

    /// A verdict for each row, verified. After a failure the session is of no more use.
    pub async fn score(&mut self, rows: Vec<Vec<String>>) -> Result<Vec<Verdict>> {
        let (count, ask) = (rows.len(), Ask::Score(rows));
        for _ in 0..ATTEMPTS {
            let late = |_| Failure::new(FailureKind::Lost, "the owners did not answer in time");
            let (alice, bobs) = timeout(LONGEST_WAIT, self.ask(&ask)).await.map_err(late)??;
            let scored = alice.rows.iter().flatten().count();
            let mut probabilities = match (&alice.share, &bobs) {
                _ if alice.rows.len() != count => return Err(out_of_turn()),
                (Some(alices), Some(bobs)) => {
                    BatchShare::combine([alices, bobs], scored).map_err(from_core)?
                }
                (None, None) if scored == 0 => Vec::new(),
                (None, None) => continue,
                _ => return Err(inconsistent("a share is missing")),
            }
            .into_iter();
            let verdict = |row| match row {
                Err(fault) => Verdict::Invalid(fault),
                Ok(warnings) => match probabilities.next().flatten() {
                    Some(probability) => Verdict::Scored { probability, warnings },
                    None => Verdict::Unknown,
                },
            };
            return Ok(alice.rows.into_iter().map(verdict).collect());
        }
        Err(inconsistent("the protocol gave up more often than chance explains"))
    }

    /// Alice's answer and Bob's share. He hears nothing of a batch in which she finds no usable row.
    async fn ask(&mut self, ask: &Ask) -> Result<(Answer, Option<BatchShare>)> {
        self.links[0].send(ask).await?;
        let mut answers = [None, None];
        loop {
            if let Some((party, answer)) = self.hear().await?
                && answers[party.index()].replace(answer).is_some()
            {
                return Err(out_of_turn());
            }
            let has_bobs = answers[1].is_some();
            if let Some(alices) =
                answers[0].take_if(|own| has_bobs || own.rows.iter().all(|row| row.is_err()))
            {
                return Ok((alices, answers[1].take().and_then(|bobs| bobs.share)));
            }
        }
    }

    async fn hear(&mut self) -> Result<Option<(Party, Answer)>> {
        let (party, notice) = self.notices.next().await.expect("the streams never end");
        match notice? {
            Notice::Answer(answer) => return Ok(Some((party, answer))),
            Notice::RowsLeft(rows) if party == Party::Bob => self.rows_left = Some(rows),
            Notice::Stale => self.is_stale = true,
            _ => return Err(out_of_turn()),
        }
        Ok(None)
    }

    /// Ends the session at every node, in order or for a `failure`.
    pub fn close(self, failure: Option<Failure>) -> impl Future<Output = ()> + Send + use<> {
        let [alice, bob] = self.links;
        async move {
            if let Some(failure) = failure {
                join(alice.abort(&failure), bob.abort(&failure)).await;
            } else if alice.send(&Ask::End).await.is_ok() {
                let _ = timeout(FAREWELL, join(alice.ended(), bob.ended())).await;
            }
        }
    }
}

fn out_of_turn() -> Failure {
    inconsistent("an owner answered what was not asked")
}

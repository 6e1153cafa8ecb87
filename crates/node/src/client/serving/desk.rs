//! Keeps a session open, and scores the requests that wait together as one batch.
//!
//! A session that has gone stale serves until its successor is open, so a change fails no request.

use std::sync::Arc;
use std::time::Duration;

use eva_core::serving::Serving;
use eva_wire::{Cause, Failure, FailureKind, Role};
use futures::FutureExt;
use futures::future::{LocalBoxFuture, OptionFuture};
use serde_json::value::RawValue;
use tokio::sync::{Notify, OwnedSemaphorePermit, mpsc, oneshot, watch};
use tracing::error;

use super::applicant::Applicant;
use super::session::Session;
pub use super::session::{Terms, Verdict};
use crate::client::conversation::Client;
use crate::common::failure::Result;
use crate::common::request::Request;
use crate::common::serving::LONGEST_REQUEST;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE_IF_LOST: Duration = Duration::from_secs(2);
/// Each refusal is in the owners' audit records, and may have cost Bob a reading of his file.
const LONGEST_PAUSE_IF_REFUSED: Duration = Duration::from_secs(30);

/// A request that waits.
pub struct Ticket {
    /// As they came, which takes far less memory than their fields would.
    pub rows: Vec<Box<RawValue>>,
    /// Of its JSON.
    pub bytes: usize,
    pub reply: oneshot::Sender<Result<Reply>>,
    pub _place: OwnedSemaphorePermit,
}

pub struct Reply {
    pub terms: Arc<Terms>,
    pub rows: Vec<(Applicant, Verdict)>,
}

/// How the desk stands. With neither terms nor a failure, its first session is opening.
#[derive(Clone, Default)]
pub struct State {
    /// Of the session that is open.
    pub terms: Option<Arc<Terms>>,
    /// Why there is none, or why it has no successor.
    pub failure: Option<Failure>,
    /// Whether the open session awaits its successor.
    pub is_stale: bool,
    pub rows_left: Option<usize>,
    pub sessions: u64,
    pub batches: u64,
    pub verification_failures: u64,
}

pub struct Desk<'c> {
    client: &'c Client,
    request: &'c Request,
    queue: mpsc::UnboundedReceiver<Ticket>,
    /// The next, if it has left the queue already.
    held: Option<Ticket>,
    session: Option<Session>,
    opening: Option<LocalBoxFuture<'c, Result<Session>>>,
    /// Since the last batch that was scored.
    failures: u32,
    state: watch::Sender<State>,
}

impl<'c> Desk<'c> {
    /// Also returns where to put tickets, and where to see how it stands.
    pub fn new(
        client: &'c Client,
        request: &'c Request,
    ) -> (Self, mpsc::UnboundedSender<Ticket>, watch::Receiver<State>) {
        let ((tickets, queue), (state, view)) =
            (mpsc::unbounded_channel(), watch::channel(State::default()));
        let desk = Desk {
            client,
            request,
            queue,
            held: None,
            session: None,
            opening: None,
            failures: 0,
            state,
        };
        (desk, tickets, view)
    }

    /// Returns only if the very first session is refused, which no waiting would mend. Each `renewal`
    /// opens a new session at once.
    pub async fn run(&mut self, renewal: &Notify) -> Failure {
        loop {
            let is_stale = self.session.as_ref().is_some_and(|own| own.is_stale);
            if self.opening.is_none() && (is_stale || self.session.is_none()) {
                self.open_after(self.pause());
            }
            let rows_left = self.session.as_ref().and_then(|own| own.rows_left);
            self.state
                .send_modify(|state| (state.rows_left, state.is_stale) = (rows_left, is_stale));
            let is_starting = self.session.is_none() && self.state.borrow().failure.is_none();
            let next = async {
                loop {
                    let ticket = match &mut self.held {
                        Some(ticket) => ticket,
                        none => none.insert(self.queue.recv().await?),
                    };
                    if !is_starting {
                        return self.held.take();
                    }
                    // It waits for the first session, and gives up its place with its caller.
                    ticket.reply.closed().await;
                    self.held = None;
                }
            };
            tokio::select! {
                biased;
                Some(opened) = OptionFuture::from(self.opening.as_mut()) => {
                    self.opening = None;
                    match opened {
                        Ok(session) => self.adopt(session),
                        Err(failure) if is_starting && is_lasting(&failure) => return failure,
                        Err(failure) => self.note(failure),
                    }
                }
                Some(heard) = OptionFuture::from(self.session.as_mut().map(Session::listen)) => {
                    heard.unwrap_or_else(|failure| self.lose(failure));
                }
                () = renewal.notified() => {
                    self.session.iter_mut().for_each(|own| own.is_stale = true);
                    self.open_after(Duration::ZERO);
                }
                Some(first) = next => self.serve(first).await,
            }
        }
    }

    pub async fn close(self) {
        OptionFuture::from(self.session.map(|own| own.close(None))).await;
    }

    fn pause(&self) -> Duration {
        let longest = match &self.state.borrow().failure {
            None => Duration::ZERO,
            Some(Failure { kind: FailureKind::Lost, .. }) => LONGEST_PAUSE_IF_LOST,
            Some(_) => LONGEST_PAUSE_IF_REFUSED,
        };
        longest.min(FIRST_PAUSE * (1 << self.failures.min(16)))
    }

    fn open_after(&mut self, pause: Duration) {
        let (config, request) = (&self.client.config, self.request);
        self.opening =
            Some(tokio::time::sleep(pause).then(|()| Session::open(config, request)).boxed_local());
    }

    fn adopt(&mut self, session: Session) {
        self.state.send_modify(|state| {
            (state.terms, state.failure) = (Some(Arc::clone(&session.terms)), None);
            state.sessions += 1;
        });
        if let Some(old) = self.session.replace(session) {
            tokio::spawn(old.close(None));
        }
    }

    fn lose(&mut self, failure: Failure) {
        if let Some(session) = self.session.take() {
            tokio::spawn(session.close(Some(failure.clone())));
        }
        self.state.send_modify(|state| state.terms = None);
        self.note(failure);
    }

    fn note(&mut self, failure: Failure) {
        self.failures = self.failures.saturating_add(1);
        self.state.send_modify(|state| {
            if state.failure.as_ref().is_none_or(|last| last.message != failure.message) {
                let what =
                    if state.terms.is_some() { "cannot renew the session" } else { "no session" };
                error!(kind = failure.name(), reason = ?failure.message, "{what}");
            }
            state.verification_failures += u64::from(failure.kind == FailureKind::Verification);
            state.failure = Some(failure);
        });
    }

    async fn serve(&mut self, first: Ticket) {
        let tickets = self.gather(first);
        let Some(session) = &mut self.session else {
            let failure = self.state.borrow().failure.clone().expect("a session has failed");
            return tickets
                .into_iter()
                .for_each(|ticket| drop(ticket.reply.send(Err(failure.clone()))));
        };
        let (terms, mut rows, mut admitted) = (Arc::clone(&session.terms), Vec::new(), Vec::new());
        for ticket in tickets {
            let applicants = Vec::from_iter(ticket.rows.iter().map(|row| Applicant::new(row)));
            let read = Vec::from_iter(applicants.iter().map(|own| own.cells(&terms.fields)));
            let needed = read.iter().flatten().count();
            match session.rows_left.map(|left| left - rows.len()).filter(|&left| left < needed) {
                Some(left) => drop(ticket.reply.send(Err(capped(left)))),
                None => {
                    let faults =
                        read.into_iter().map(|own| own.map(|cells| rows.push(cells)).err());
                    admitted.push((ticket, applicants, Vec::from_iter(faults)));
                }
            }
        }
        let has_rows = !rows.is_empty();
        let verdicts = if has_rows { session.score(rows).await } else { Ok(Vec::new()) };
        let mut verdicts = verdicts.map(Vec::into_iter);
        match &verdicts {
            Err(failure) => self.lose(failure.clone()),
            Ok(_) if has_rows => {
                self.failures *= u32::from(self.state.borrow().failure.is_some());
                self.state.send_modify(|state| state.batches += 1);
            }
            Ok(_) => {}
        }
        for (Ticket { reply, .. }, applicants, faults) in admitted {
            let _ =
                reply.send(verdicts.as_mut().map_err(|failure| failure.clone()).map(|verdicts| {
                    let own = faults
                        .into_iter()
                        .flat_map(|fault| fault.map(Verdict::Invalid).or_else(|| verdicts.next()));
                    Reply {
                        terms: Arc::clone(&terms),
                        rows: applicants.into_iter().zip(own).collect(),
                    }
                }));
        }
    }

    /// The tickets that fit one batch, without those whose callers have stopped waiting.
    fn gather(&mut self, first: Ticket) -> Vec<Ticket> {
        let (mut tickets, mut rows, mut bytes, mut next) = (Vec::new(), 0, 0, Some(first));
        while let Some(ticket) = next {
            if !ticket.reply.is_closed() {
                (rows, bytes) = (rows + ticket.rows.len(), bytes + ticket.bytes);
                if !tickets.is_empty() && (rows > Serving::LARGEST_BATCH || bytes > LONGEST_REQUEST)
                {
                    self.held = Some(ticket);
                    break;
                }
                tickets.push(ticket);
            }
            next = self.queue.try_recv().ok();
        }
        tickets
    }
}

/// A node that is down, or whose disk or database fails, may come back.
fn is_lasting(failure: &Failure) -> bool {
    failure.kind != FailureKind::Lost && failure.grounds.cause != Cause::Storage
}

fn capped(left: usize) -> Failure {
    let message =
        format!("Bob's cap allows {left} more scores until midnight UTC (max_scores_per_day)");
    Failure::refusal(Cause::Budget, message).at(Role::Bob, Some("max_scores_per_day"))
}

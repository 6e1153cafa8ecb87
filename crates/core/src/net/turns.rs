//! Protocols that run side by side in *lanes*, and share their flights.
//!
//! One lane runs at a time, until it has a message for the other owner. Once each has had its turn,
//! their messages go as one. The CS takes the same turns, so it deals in the order that the owners use.
//! A lane may have lanes of its own.

use std::cell::RefCell;
use std::future::poll_fn;
use std::rc::Rc;
use std::task::Poll;

use bytes::Bytes;
use futures::future::LocalBoxFuture;

use crate::error::Result;

/// What a lane has stopped for.
pub(crate) enum Wait {
    /// The other owner's message of this length, in return for its own.
    Exchange(Vec<u8>, usize),
    /// Every other lane to wait likewise, or to end.
    Others,
}

#[derive(Default)]
pub(crate) struct Turn {
    wait: RefCell<Option<Wait>>,
    received: RefCell<Bytes>,
}

pub(crate) struct Lane<'l, T> {
    pub turn: Rc<Turn>,
    pub work: LocalBoxFuture<'l, Result<T>>,
}

impl Turn {
    /// Needs no waker, since [`take_turns`] polls the lane again when its wait is over.
    pub async fn end(&self, wait: Wait) -> Bytes {
        self.wait.replace(Some(wait));
        poll_fn(|_| if self.is_waiting() { Poll::Pending } else { Poll::Ready(()) }).await;
        self.received.take()
    }

    fn is_waiting(&self) -> bool {
        self.wait.borrow().is_some()
    }
}

impl<T> Lane<'_, T> {
    /// Returns the result, if the lane ends in this turn.
    async fn take_turn(&mut self) -> Result<Option<T>> {
        let poll = |context: &mut std::task::Context<'_>| match self.work.as_mut().poll(context) {
            Poll::Pending if self.turn.is_waiting() => Poll::Ready(Ok(None)),
            other => other.map_ok(Some),
        };
        poll_fn(poll).await
    }
}

/// Runs the `lanes` to their ends, or to the first error. What they wait for together, `wait` does.
pub(crate) async fn take_turns<T>(
    mut lanes: Vec<Lane<'_, T>>,
    mut wait: impl AsyncFnMut(Wait) -> Result<Bytes>,
) -> Result<Vec<T>> {
    let mut results = Vec::from_iter(lanes.iter().map(|_| None));
    while results.iter().any(Option::is_none) {
        for (lane, result) in lanes.iter_mut().zip(&mut results) {
            if result.is_none() && !lane.turn.is_waiting() {
                *result = lane.take_turn().await?;
            }
        }
        let (mut message, mut senders) = (Vec::new(), Vec::new());
        for Lane { turn, .. } in &lanes {
            let sent = turn.wait.borrow_mut().take_if(|wait| matches!(wait, Wait::Exchange(..)));
            if let Some(Wait::Exchange(own, expected)) = sent {
                message.extend(own);
                senders.push((turn, expected));
            }
        }
        if !senders.is_empty() {
            let expected = senders.iter().map(|own| own.1).sum();
            let mut received = wait(Wait::Exchange(message, expected)).await?;
            for (turn, expected) in senders {
                turn.received.replace(received.split_to(expected));
            }
        } else if results.iter().any(Option::is_none) {
            wait(Wait::Others).await?;
            lanes.iter().for_each(|lane| _ = lane.turn.wait.take());
        }
    }
    Ok(results.into_iter().flatten().collect())
}

//! Steps that do not depend on each other, side by side.

use std::rc::Rc;

use futures::FutureExt;

use super::session::{Session, WRAP_ALLOWANCE};
use crate::error::Result;
use crate::net::turns::Lane;

/// The lanes that run at once hold no more elements than this, unless one does alone.
const MOST_AT_ONCE: usize = 1 << 24;

impl Session<'_, '_> {
    /// The `work` on each of the `tasks`, in as many flights as the longest takes. Each comes with
    /// about how many elements it holds. Where they are too many, flights matter little, and some wait.
    pub async fn side_by_side<J, T>(
        &mut self,
        tasks: impl IntoIterator<Item = (J, usize)>,
        work: impl AsyncFn(&mut Session<'_, '_>, J) -> Result<T>,
    ) -> Result<Vec<T>> {
        let (mut tasks, mut results) = (tasks.into_iter().peekable(), Vec::new());
        while let Some((first, mut held)) = tasks.next() {
            let mut wave = vec![first];
            while let Some((task, size)) = tasks.next_if(|own| held + own.1 <= MOST_AT_ONCE) {
                wave.push(task);
                held += size;
            }
            results.extend(self.at_once(wave, &work).await?);
        }
        Ok(results)
    }

    /// A lane starts from this session's transcript, so that what it verifies covers all that it
    /// builds on. Its own goes back into this one. All use one κ, so their tags mix.
    async fn at_once<J, T>(
        &mut self,
        tasks: Vec<J>,
        work: &impl AsyncFn(&mut Session<'_, '_>, J) -> Result<T>,
    ) -> Result<Vec<T>> {
        let lane = |task: J| {
            let ((mut net, turn), branch) = (self.supply.net.for_lane(), self.supply.branch());
            let Session { role, challenge_keys, may_have_wrapped, .. } = *self;
            let (challenges, transcript) = (Rc::clone(&self.challenges), self.transcript.clone());
            let work = async move {
                let mut session = Session {
                    role,
                    supply: branch.on(&mut net),
                    challenge_keys,
                    challenges,
                    transcript,
                    may_have_wrapped,
                    wrap_allowance: WRAP_ALLOWANCE,
                    data_may_have_wrapped: None,
                };
                let result = work(&mut session, task).await?;
                let end = (result, session.transcript.digest(), session.may_have_wrapped);
                drop(session);
                Ok((end, net.finish().await?))
            };
            Lane { turn, work: work.boxed_local() }
        };
        let (lanes, mut results) = (tasks.into_iter().map(lane).collect(), Vec::new());
        for (result, digest, may_have_wrapped) in self.supply.net.run_lanes(lanes).await? {
            self.transcript.note(&digest);
            self.may_have_wrapped |= may_have_wrapped;
            results.push(result);
        }
        Ok(results)
    }
}

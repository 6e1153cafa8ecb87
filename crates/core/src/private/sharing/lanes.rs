//! Steps that do not depend on each other, side by side.

use std::rc::Rc;

use futures::FutureExt;

use super::session::{Session, WRAP_ALLOWANCE};
use crate::error::Result;
use crate::net::traffic::Traffic;
use crate::net::turns::Lane;
use crate::private::arithmetic::field::Fp;

/// The lanes that run at once hold no more elements than this, unless one does alone.
const MOST_AT_ONCE: usize = 1 << 24;

/// What a lane leaves to the session that it came from.
struct End<T> {
    result: T,
    digest: Vec<Fp>,
    may_have_wrapped: bool,
    has_verified: bool,
    wrap_allowance: f64,
}

impl<'a> Session<'a, '_> {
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
            let lane = |task| self.lane(WRAP_ALLOWANCE, async |own| work(own, task).await);
            let lanes = wave.into_iter().map(lane).collect();
            results.extend(self.run_lanes(lanes).await?.into_iter().map(|end| end.result));
        }
        Ok(results)
    }

    /// Two steps in the flights of the longer. They share the chance of giving up, and the `main` one
    /// gets most of it.
    pub async fn both<M, S>(
        &mut self,
        main: impl AsyncFnOnce(&mut Session<'_, '_>) -> Result<M>,
        side: impl AsyncFnOnce(&mut Session<'_, '_>) -> Result<S>,
    ) -> Result<(M, S)> {
        let (mut results, eighth) = ((None, None), self.wrap_allowance / 8.0);
        let lanes = vec![
            self.lane(7.0 * eighth, async |own| main(own).await.map(|end| results.0 = Some(end))),
            self.lane(eighth, async |own| side(own).await.map(|end| results.1 = Some(end))),
        ];
        self.wrap_allowance =
            self.run_lanes(lanes).await?.iter().map(|end| end.wrap_allowance).sum();
        Ok(results.0.zip(results.1).expect("both lanes have ended"))
    }

    /// A lane starts from this session's transcript, so that what it verifies covers all that it
    /// builds on. Its own goes back into this one. All use one κ, so their tags mix.
    fn lane<'l, T>(
        &mut self,
        wrap_allowance: f64,
        work: impl AsyncFnOnce(&mut Session<'_, '_>) -> Result<T> + 'l,
    ) -> Lane<'l, (End<T>, Traffic)>
    where
        'a: 'l,
    {
        let ((mut net, turn), branch) = (self.supply.net.for_lane(), self.supply.branch());
        let Session { role, challenge_keys, may_have_wrapped, data_may_have_wrapped, .. } = *self;
        let (challenges, transcript) = (Rc::clone(&self.challenges), self.transcript.clone());
        let work = async move {
            let mut session = Session {
                role,
                supply: branch.on(&mut net),
                challenge_keys,
                challenges,
                transcript,
                may_have_wrapped,
                wrap_allowance,
                data_may_have_wrapped,
            };
            let end = End {
                result: work(&mut session).await?,
                digest: session.transcript.digest(),
                may_have_wrapped: session.may_have_wrapped,
                has_verified: session.data_may_have_wrapped.is_none(),
                wrap_allowance: session.wrap_allowance,
            };
            drop(session);
            Ok((end, net.finish().await?))
        };
        Lane { turn, work: work.boxed_local() }
    }

    async fn run_lanes<T>(
        &mut self,
        lanes: Vec<Lane<'_, (End<T>, Traffic)>>,
    ) -> Result<Vec<End<T>>> {
        let ends = self.supply.net.run_lanes(lanes).await?;
        for end in &ends {
            self.transcript.note(&end.digest);
            self.may_have_wrapped |= end.may_have_wrapped;
            self.data_may_have_wrapped.take_if(|_| end.has_verified);
        }
        Ok(ends)
    }
}

//! What the CS and each owner call to do their part of a job.

use futures::future::LocalBoxFuture;

use super::share::{Share, SuiteShare};
use crate::error::{Error, Result};
use crate::job::input::Input;
use crate::job::suite::Suite;
use crate::job::task::Job;
use crate::net::channel::{Channel, Observer};
use crate::net::seat::{Net, PartyLinks};
use crate::net::traffic::Traffic;
use crate::random::Seed;
use crate::role::Role;
use crate::{paper, private};

/// The CS's part: pushes fresh preprocessing to Alice and Bob. It receives nothing but the
/// pseudonyms of a hidden join, and in a fit how to go on after each status.
pub async fn deal(
    job: &Job,
    parties: [&dyn Channel; 2],
    observer: &dyn Observer,
) -> Result<Traffic> {
    run_cs(job, Net::for_cs(parties, observer), Seed::from_os()?).await
}

/// An owner's part. Returns its verified share and what it sent.
pub async fn compute(
    job: &Job,
    mut input: Input,
    links: PartyLinks<'_>,
    observer: &dyn Observer,
) -> Result<(Share, Traffic)> {
    attempt(job, &mut input, links, observer).await
}

/// [`compute`], for a caller that tries again after [`Error::MaskWrapped`]. The input can then serve
/// the same job again, over the same links, with the CS dealing anew.
pub async fn attempt(
    job: &Job,
    input: &mut Input,
    links: PartyLinks<'_>,
    observer: &dyn Observer,
) -> Result<(Share, Traffic)> {
    run_owner(job, input, Net::for_party(links, observer), Seed::from_os()?).await
}

pub(crate) async fn run_cs(job: &Job, mut net: Net<'_>, seed: Seed) -> Result<Traffic> {
    match run(job, &mut Input::default(), &mut net, &seed).await {
        // The owners have ended a fit early, and why is not the CS's business.
        Ok(_) | Err(Error::NotConverged) => net.finish().await,
        Err(error) => Err(error),
    }
}

pub(crate) async fn run_owner(
    job: &Job,
    input: &mut Input,
    mut net: Net<'_>,
    seed: Seed,
) -> Result<(Share, Traffic)> {
    let share = run(job, input, &mut net, &seed).await?;
    Ok((Share(share), net.finish().await?))
}

/// The body of an `async fn` is compiled again by each crate that awaits it. Behind a box, the
/// protocols are compiled once, and at this crate's level of optimisation.
#[inline(never)]
fn run<'a>(
    job: &'a Job,
    input: &'a mut Input,
    net: &'a mut Net<'_>,
    seed: &'a Seed,
) -> LocalBoxFuture<'a, Result<SuiteShare>> {
    Box::pin(async move {
        job.check()?;
        if let Role::Party(party) = net.role() {
            input.check(job, party)?;
        }
        match job.suite {
            Suite::Private => private::compute::run(&job.task, input, net, seed)
                .await
                .map(|output| SuiteShare::Private(output.into())),
            Suite::Paper(settings) => {
                let input = std::mem::take(input);
                paper::run(&job.task, settings, input, net, seed).await.map(SuiteShare::Paper)
            }
        }
    })
}

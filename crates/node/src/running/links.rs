//! How a job takes leave of the other nodes.

use eva_wire::Link;

use crate::common::failure::Result;

/// Closes the links in order, or tells each peer why the job failed.
pub(crate) async fn end_links<T>(links: &[&Link], outcome: &Result<T>) {
    let failure = outcome.as_ref().err();
    let end = async |link: &Link| match failure {
        None => link.close().await,
        Some(failure) => link.abort(failure).await,
    };
    futures::future::join_all(Vec::from_iter(links.iter().map(|link| end(link)))).await;
}

//! `eva-client serve`: an HTTP service that scores applicants. `docs/scoring.md` is its manual.

mod access;
mod answers;
mod description;
mod metrics;
mod routes;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};

use futures::{Stream, StreamExt};
use tokio::net::TcpListener;
use tokio::sync::{Notify, Semaphore};
use tracing::{error, info, warn};

use super::http::Site;
use crate::client::conversation::Client;
use crate::client::serving::desk::Desk;
use crate::client::serving::points::Points;
use crate::common::failure::{Result, refused, require};
use crate::common::request::{ModelName, Request};
use access::Access;
use metrics::Metrics;
use routes::Front;

/// Idle callers that may keep a connection, beside those whose requests wait.
const SPARE_CONNECTIONS: usize = 512;

/// The settings of a scoring service.
pub struct ScoringService {
    /// Where it listens, as host:port.
    pub listen: String,
    /// Holds the token that callers must show.
    pub token_file: PathBuf,
    /// The PEM files of its certificate chain and its key.
    pub tls: Option<[PathBuf; 2]>,
    /// Whether it may listen beyond loopback with no TLS.
    pub allows_plain_http: bool,
    /// The most requests that wait or are being scored.
    pub max_waiting: usize,
    /// How odds become points.
    pub points: Points,
}

impl ScoringService {
    /// Serves until `stop` resolves. Each of the `reloads` reads the token and the certificate again,
    /// and renews the session.
    pub async fn run(
        &self,
        (client, request): (&Client, Request),
        stop: impl Future<Output = ()>,
        reloads: impl Stream<Item = ()>,
    ) -> Result<()> {
        request.check()?;
        let access = RwLock::new(Access::read(self)?);
        let port = self.bind().await?;
        let (mut desk, tickets, state) = Desk::new(client, &request);
        let front = Arc::new(Front {
            model: request.action.model().map(ModelName::to_string).unwrap_or_default(),
            access,
            points: self.points,
            places: Arc::new(Semaphore::new(self.max_waiting)),
            max_waiting: self.max_waiting,
            metrics: Metrics::new().map_err(refused)?,
            tickets,
            state,
        });
        let site = Site {
            routes: routes::routes(&front),
            https: &|| front.access().https.clone(),
            most_connections: self.max_waiting + SPARE_CONNECTIONS,
            keeps_alive: true,
        };
        let renewal = Notify::new();
        let reloading = reloads.for_each(async |()| {
            self.reload(&front);
            renewal.notify_one();
        });
        let outcome = tokio::select! {
            () = site.serve(port, stop) => Ok(()),
            () = reloading => Ok(()),
            refusal = desk.run(&renewal) => Err(refusal),
        };
        desk.close().await;
        outcome.inspect(|()| info!("stopped"))
    }

    async fn bind(&self) -> Result<TcpListener> {
        let listen = &self.listen;
        let failed = |error| refused(format!("cannot listen on {listen}: {error}"));
        let addresses = Vec::from_iter(tokio::net::lookup_host(listen).await.map_err(failed)?);
        let is_loopback = |address: &SocketAddr| address.ip().to_canonical().is_loopback();
        if self.tls.is_none() && !addresses.iter().all(is_loopback) {
            require(self.allows_plain_http, || {
                format!(
                    "{listen} is not on loopback, so the token and the applicants would cross the network \
                     unencrypted: give --tls-cert and --tls-key, or --no-tls if something else encrypts it"
                )
            })?;
            warn!("serving plain HTTP beyond loopback");
        }
        let port = TcpListener::bind(&addresses[..]).await.map_err(failed)?;
        let address = port.local_addr().map_err(failed)?;
        info!(%address, tls = self.tls.is_some(), "serving scores");
        Ok(port)
    }

    fn reload(&self, front: &Front) {
        match Access::read(self) {
            Ok(access) => {
                *front.access.write().unwrap_or_else(PoisonError::into_inner) = access;
                info!("reloaded");
            }
            Err(failure) => {
                error!(reason = ?failure.message, "not reloaded: the old token and certificate stay")
            }
        }
    }
}

//! Serving routes over HTTP/1.1, for the metrics and for the scoring service.

use std::collections::VecDeque;
use std::pin::pin;
use std::time::Duration;

use axum::Router;
use eva_wire::{Https, Socket};
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tracing::error;

const LONGEST_HEAD: usize = 16 << 10;
const LONGEST_HANDSHAKE: Duration = Duration::from_secs(10);
/// Longer than the minute for which load balancers keep an idle connection.
const LONGEST_SILENCE: Duration = Duration::from_secs(75);
/// For a request that is under way when its connection has to go.
const GRACE: Duration = Duration::from_secs(35);
const LINGER: Duration = Duration::from_secs(2);
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(500);

/// What is served on a port.
pub struct Site<'s> {
    pub routes: Router,
    /// Asked for each connection, so that a certificate can be renewed.
    pub https: &'s (dyn Fn() -> Option<Https> + Sync),
    /// Beyond this many, each new caller takes the oldest one's place.
    pub most_connections: usize,
    pub keeps_alive: bool,
}

impl Site<'_> {
    /// Serves until `stop` resolves, and then answers the requests that are under way.
    pub async fn serve(&self, port: TcpListener, stop: impl Future<Output = ()>) {
        let (tasks, mut open) = (TaskTracker::new(), VecDeque::<CancellationToken>::new());
        let closing = CancellationToken::new();
        let close_all = closing.clone().drop_guard();
        let accepting = async {
            loop {
                let accepted = port.accept().await;
                let Ok((socket, _)) = accepted
                    .inspect_err(|reason| error!(%reason, "cannot accept an HTTP connection"))
                else {
                    sleep(PAUSE_AFTER_ERROR).await;
                    continue;
                };
                if open.len() >= self.most_connections {
                    open.retain(|own| !own.is_cancelled());
                    open.drain(..(open.len() + 1).saturating_sub(self.most_connections))
                        .for_each(|own| own.cancel());
                }
                let (routes, over) = (self.routes.clone(), closing.child_token());
                open.push_back(over.clone());
                tasks.spawn(converse(socket, (self.https)(), (routes, self.keeps_alive), over));
            }
        };
        tokio::select! { () = stop => {}, () = accepting => {} }
        drop((port, close_all));
        tasks.close();
        tasks.wait().await;
    }
}

/// Ends when it is `over`, and says so if it ends sooner.
async fn converse(
    socket: TcpStream,
    https: Option<Https>,
    (routes, keeps_alive): (Router, bool),
    over: CancellationToken,
) -> Option<()> {
    let _is_over = over.clone().drop_guard();
    socket.set_nodelay(true).ok()?;
    let mut socket: Box<dyn Socket> = match https {
        Some(https) => over
            .run_until_cancelled(timeout(LONGEST_HANDSHAKE, https.accept(socket)))
            .await?
            .ok()?
            .ok()?,
        None => Box::new(socket),
    };
    let (routes, requests) = (TowerToHyperService::new(routes), TaskTracker::new());
    {
        let answer = service_fn(|request| requests.track_future(routes.call(request)));
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new())
            .header_read_timeout(LONGEST_SILENCE)
            .max_buf_size(LONGEST_HEAD);
        // A caller with no more to send on a connection that it could keep has stopped waiting.
        http.keep_alive(keeps_alive).half_close(!keeps_alive).title_case_headers(true);
        let mut connection = pin!(http.serve_connection(TokioIo::new(&mut socket), answer));
        if over.run_until_cancelled(connection.as_mut()).await.is_none() && !requests.is_empty() {
            connection.as_mut().graceful_shutdown();
            let _ = timeout(GRACE, connection).await;
        }
    }
    // A socket that is closed with a body unread is reset, and its caller would not see the refusal.
    let mut nowhere = tokio::io::sink();
    over.run_until_cancelled(timeout(LINGER, tokio::io::copy(&mut socket, &mut nowhere)))
        .await
        .map(drop)
}

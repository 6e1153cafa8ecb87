//! Prometheus metrics over plain HTTP. They hold counts and times: no name, key, path or size of a job.

use std::collections::VecDeque;
use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use eva_wire::Role;
use hyper::body::Incoming;
use hyper::header::CONTENT_TYPE;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use prometheus::{CounterVec, GaugeVec, Opts, Registry, TEXT_FORMAT, TextEncoder};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::task::AbortOnDropHandle;
use tracing::{error, info};

use super::health;
use super::reload::Controls;
use crate::common::failure::{Result, refused};
use crate::config::nodes::Duties;
use crate::owner::examination::Effort;

/// Beyond this many, each new caller takes the oldest one's place.
const MOST_SCRAPES: usize = 16;
const LONGEST_REQUEST: usize = 16 << 10;
const PATIENCE: Duration = Duration::from_secs(5);

pub async fn bind(address: &str) -> Result<TcpListener> {
    let failed = |error| refused(format!("cannot serve metrics on {address}: {error}"));
    let port = TcpListener::bind(address).await.map_err(failed)?;
    info!(address = %port.local_addr().map_err(failed)?, "serving metrics");
    Ok(port)
}

/// Never returns.
pub async fn serve(port: Option<TcpListener>, controls: &Arc<Controls>) {
    let Some(port) = port else { return std::future::pending().await };
    let mut scrapes = VecDeque::new();
    loop {
        match port.accept().await {
            Ok((socket, _)) => {
                let scrape = tokio::time::timeout(PATIENCE, converse(socket, Arc::clone(controls)));
                scrapes.truncate(MOST_SCRAPES - 1);
                scrapes.push_front(AbortOnDropHandle::new(tokio::spawn(scrape)));
            }
            Err(reason) => {
                error!(%reason, "cannot accept a connection for metrics");
                tokio::time::sleep(PATIENCE).await;
            }
        }
    }
}

async fn converse(socket: TcpStream, controls: Arc<Controls>) -> hyper::Result<()> {
    let answer = service_fn(|request| answer(request, &controls));
    let mut http = http1::Builder::new();
    http.keep_alive(false).half_close(true).title_case_headers(true).max_buf_size(LONGEST_REQUEST);
    http.serve_connection(TokioIo::new(socket), answer).await
}

async fn answer(
    request: Request<Incoming>,
    controls: &Controls,
) -> std::result::Result<Response<String>, Box<dyn Error + Send + Sync>> {
    let (status, body) = match (request.method(), request.uri().path()) {
        (&Method::GET, "/metrics") => (StatusCode::OK, page(controls).await?),
        _ => (StatusCode::NOT_FOUND, "Only GET /metrics is served.\n".into()),
    };
    Ok(Response::builder().status(status).header(CONTENT_TYPE, TEXT_FORMAT).body(body)?)
}

async fn page(controls: &Controls) -> prometheus::Result<String> {
    let (node, counts) = (controls.node(), controls.door.counts());
    let page = Page(Registry::new_custom(Some("eva".into()), None)?);
    let release = [node.endpoint.role.name(), env!("CARGO_PKG_VERSION")];
    page.family("info", "The node's role and release.", ["role", "version"], [(release, 1.0)])?;
    page.one(
        "problems",
        "Data sets that cannot be used, and a state folder that cannot be written.",
        health::problems(Arc::clone(&node), Effort::RecallOnly).await.len() as u64,
    )?;
    page.one(
        "last_reload_failed",
        "1 if the config was refused at the last SIGHUP.",
        controls.last_reload_failed.load(Ordering::Relaxed).into(),
    )?;

    page.one("jobs_running", "Jobs that hold a place.", node.slots.running() as u64)?;
    page.one("jobs_queued", "Jobs that wait for a place.", node.slots.queued() as u64)?;
    page.one("jobs_max", "The config's max_jobs.", node.limits.max_jobs as u64)?;
    let (ended, labels) = (node.tally.counts(), ["action", "outcome"]);
    let jobs = ended.iter().map(|(&key, &(jobs, _))| (key, jobs as f64));
    page.family("jobs_total", "Jobs that have ended.", labels, jobs)?;
    let seconds = ended.iter().map(|(&key, &(_, seconds))| (key, seconds));
    page.family("job_seconds_total", "Their time.", labels, seconds)?;

    page.one("unknown_keys_total", "Callers whose key is not pinned.", counts.unknown_keys)?;
    page.one("turned_away_total", "Callers turned away for other reasons.", counts.turned_away)?;
    page.one("accept_errors_total", "Failures to accept a connection.", counts.accept_errors)?;
    if matches!(node.duties, Duties::Cs { .. }) {
        page.one(
            "relayed_bytes_total",
            "Bytes that the relay has passed on.",
            counts.relayed_bytes,
        )?;
        let owners = [Role::Alice, Role::Bob]
            .map(|owner| ([owner.name()], f64::from(controls.door.has_line(owner))));
        let help = "1 if the owner waits for calls at the relay.";
        page.family("relay_connected", help, ["owner"], owners)?;
    }
    TextEncoder.encode_to_string(&page.0.gather())
}

/// The values at one moment. A name that ends in `_total` is a counter's, and any other a gauge's.
struct Page(Registry);

impl Page {
    fn one(&self, name: &str, help: &str, value: u64) -> prometheus::Result<()> {
        self.family(name, help, [], [([], value as f64)])
    }

    fn family<const LABELS: usize>(
        &self,
        name: &str,
        help: &str,
        labels: [&str; LABELS],
        samples: impl IntoIterator<Item = ([&'static str; LABELS], f64)>,
    ) -> prometheus::Result<()> {
        let (options, samples) = (Opts::new(name, help), samples.into_iter());
        self.0.register(if name.ends_with("_total") {
            let family = CounterVec::new(options, &labels)?;
            samples.for_each(|(labels, value)| family.with_label_values(&labels).inc_by(value));
            Box::new(family)
        } else {
            let family = GaugeVec::new(options, &labels)?;
            samples.for_each(|(labels, value)| family.with_label_values(&labels).set(value));
            Box::new(family)
        })
    }
}

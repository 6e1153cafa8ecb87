//! Prometheus metrics over plain HTTP. They hold counts and times: no name, key, path or size of a job.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::Router;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use eva_wire::Role;
use prometheus::core::Collector;
use prometheus::{CounterVec, GaugeVec, Opts, Registry, TEXT_FORMAT, TextEncoder};
use tokio::net::TcpListener;
use tracing::info;

use super::health;
use super::http::Site;
use super::reload::Controls;
use crate::common::failure::{Result, refused};
use crate::config::nodes::Duties;
use crate::owner::examination::Effort;

const MOST_SCRAPES: usize = 16;

pub async fn bind(address: &str) -> Result<TcpListener> {
    let failed = |error| refused(format!("cannot serve metrics on {address}: {error}"));
    let port = TcpListener::bind(address).await.map_err(failed)?;
    info!(address = %port.local_addr().map_err(failed)?, "serving metrics");
    Ok(port)
}

/// Never returns.
pub async fn serve(port: Option<TcpListener>, controls: &Arc<Controls>) {
    let Some(port) = port else { return std::future::pending().await };
    let controls = Arc::clone(controls);
    let routes = Router::new()
        .route("/metrics", get(move || async move { as_response(page(&controls).await) }))
        .fallback(async || (StatusCode::NOT_FOUND, "Only GET /metrics is served.\n"));
    let site = Site { routes, https: &|| None, most_connections: MOST_SCRAPES, keeps_alive: false };
    site.serve(port, std::future::pending()).await;
}

pub fn as_response(page: prometheus::Result<String>) -> Response {
    match page {
        Ok(text) => ([(CONTENT_TYPE, TEXT_FORMAT)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

async fn page(controls: &Controls) -> prometheus::Result<String> {
    let (node, counts) = (controls.node(), controls.door.counts());
    let page = Page::of(node.endpoint.role.name())?;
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
    page.one(
        "scoring_sessions",
        "Sessions of `serve` that are open.",
        node.sessions.open() as u64,
    )?;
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
    page.text()
}

/// The values at one moment. A name that ends in `_total` is a counter's, and any other a gauge's.
pub struct Page(Registry);

impl Page {
    pub fn of(role: &'static str) -> prometheus::Result<Page> {
        let page = Page(Registry::new_custom(Some("eva".into()), None)?);
        let (help, release) = ("The node's role and release.", [role, env!("CARGO_PKG_VERSION")]);
        page.family("info", help, ["role", "version"], [(release, 1.0)]).map(|()| page)
    }

    pub fn text(self) -> prometheus::Result<String> {
        TextEncoder.encode_to_string(&self.0.gather())
    }

    pub fn add(&self, family: impl Collector + 'static) -> prometheus::Result<()> {
        self.0.register(Box::new(family))
    }

    pub fn one(&self, name: &str, help: &str, value: u64) -> prometheus::Result<()> {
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

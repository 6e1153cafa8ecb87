//! Prometheus metrics over plain HTTP. They hold counts and times: no name, key, path or size of a job.

use std::collections::VecDeque;
use std::fmt::{Display, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use eva_wire::Role;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::task::AbortOnDropHandle;
use tracing::{error, info};

use super::health;
use super::reload::Controls;
use crate::common::failure::{Result, refused};
use crate::config::nodes::Duties;

/// Beyond this many, each new caller takes the oldest one's place.
const MOST_SCRAPES: usize = 16;
const LONGEST_REQUEST: u64 = 16 << 10;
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
                let scrape = tokio::time::timeout(PATIENCE, answer(socket, Arc::clone(controls)));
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

async fn answer(mut socket: TcpStream, controls: Arc<Controls>) -> std::io::Result<()> {
    let mut lines = BufReader::new((&mut socket).take(LONGEST_REQUEST)).lines();
    let request = lines.next_line().await?.unwrap_or_default();
    while lines.next_line().await?.is_some_and(|header| !header.is_empty()) {}
    let (status, body) = match Vec::from_iter(request.split([' ', '?']).take(2))[..] {
        ["GET", "/metrics"] => ("200 OK", page(&controls).await),
        _ => ("404 Not Found", "Only GET /metrics is served.\n".into()),
    };
    let response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4\r\n\
         Content-Length: {}\r\nConnection: close\r\n\r\n{body}",
        body.len()
    );
    socket.write_all(response.as_bytes()).await
}

async fn page(controls: &Controls) -> String {
    let (node, counts, mut page) = (controls.node(), controls.door.counts(), Page::default());
    let (role, version) = (node.endpoint.role.name(), env!("CARGO_PKG_VERSION"));
    let labels = format!("{{role=\"{role}\",version=\"{version}\"}}");
    page.family("info", "The node's role and release.", [(labels, 1)]);
    let problems = health::problems(Arc::clone(&node)).await.len();
    page.one(
        "problems",
        "Data sets that cannot be read, and a state folder that cannot be written.",
        problems,
    );
    let reload_failed = u8::from(controls.last_reload_failed.load(Ordering::Relaxed));
    page.one(
        "last_reload_failed",
        "1 if the config was refused at the last SIGHUP.",
        reload_failed,
    );

    page.one("jobs_running", "Jobs that hold a place.", node.slots.running());
    page.one("jobs_queued", "Jobs that wait for a place.", node.slots.queued());
    page.one("jobs_max", "The config's max_jobs.", node.limits.max_jobs);
    let jobs = Vec::from_iter(node.tally.counts().into_iter().map(|((action, outcome), sums)| {
        (format!("{{action=\"{action}\",outcome=\"{outcome}\"}}"), sums)
    }));
    page.family("jobs_total", "Jobs that have ended.", jobs.iter().map(|(l, sums)| (l, sums.0)));
    page.family("job_seconds_total", "Their time.", jobs.iter().map(|(l, sums)| (l, sums.1)));

    page.one("unknown_keys_total", "Callers whose key is not pinned.", counts.unknown_keys);
    page.one("turned_away_total", "Callers turned away for other reasons.", counts.turned_away);
    page.one("accept_errors_total", "Failures to accept a connection.", counts.accept_errors);
    if matches!(node.duties, Duties::Cs { .. }) {
        page.one(
            "relayed_bytes_total",
            "Bytes that the relay has passed on.",
            counts.relayed_bytes,
        );
        let owners = [Role::Alice, Role::Bob].map(|owner| {
            (format!("{{owner=\"{}\"}}", owner.name()), u8::from(controls.door.has_line(owner)))
        });
        page.family("relay_connected", "1 if the owner waits for calls at the relay.", owners);
    }
    page.0
}

/// The text format of Prometheus.
#[derive(Default)]
struct Page(String);

impl Page {
    fn one(&mut self, name: &str, help: &str, value: impl Display) {
        self.family(name, help, [("", value)]);
    }

    fn family(
        &mut self,
        name: &str,
        help: &str,
        samples: impl IntoIterator<Item = (impl Display, impl Display)>,
    ) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(self.0, "# HELP eva_{name} {help}\n# TYPE eva_{name} {kind}");
        for (labels, value) in samples {
            let _ = writeln!(self.0, "eva_{name}{labels} {value}");
        }
    }
}

//! The scoring service's Prometheus metrics. They hold counts and times, and no ID or cell.

use std::time::Duration;

use axum::http::StatusCode;
use prometheus::{Histogram, HistogramOpts, IntCounterVec, Opts};

use super::answers::Score;
use crate::client::serving::desk::State;
use crate::service::metrics::Page;

const CODES: [&str; 7] = ["200", "400", "401", "408", "413", "429", "503"];

pub struct Metrics {
    requests: IntCounterVec,
    scores: IntCounterVec,
    seconds: Histogram,
}

impl Metrics {
    /// Every count is there from the start, or an alert on its rise would miss the first.
    pub fn new() -> prometheus::Result<Metrics> {
        let counter = |name, help, label, values: &[&str]| {
            let counter = IntCounterVec::new(Opts::new(name, help), &[label]);
            counter.inspect(|own| {
                values.iter().for_each(|value| own.with_label_values(&[value]).reset())
            })
        };
        let seconds = HistogramOpts::new("score_seconds", "The time to answer a request with 200.");
        Ok(Metrics {
            requests: counter("score_requests_total", "Requests for scores.", "code", &CODES)?,
            scores: counter("score_rows_total", "Their rows.", "status", &Score::STATUSES)?,
            seconds: Histogram::with_opts(seconds)?,
        })
    }

    pub fn count_request(&self, status: StatusCode, time: Duration) {
        self.requests.with_label_values(&[status.as_str()]).inc();
        if status.is_success() {
            self.seconds.observe(time.as_secs_f64());
        }
    }

    pub fn count_row(&self, score: &Score) {
        self.scores.with_label_values(&[score.status]).inc();
    }

    pub fn page(&self, state: &State, waiting: usize) -> prometheus::Result<String> {
        let page = Page::of("client")?;
        page.add(self.requests.clone())?;
        page.add(self.scores.clone())?;
        page.add(self.seconds.clone())?;
        let (is_ready, has_failed) = (state.terms.is_some(), state.failure.is_some());
        page.one("score_ready", "1 if a session is open.", is_ready.into())?;
        page.one("score_out_of_date", "1 while a new session is due.", state.is_stale.into())?;
        let help = "1 if the session is out of date, and a new one cannot be opened.";
        page.one("score_renewal_failed", help, (is_ready && has_failed).into())?;
        page.one("score_waiting", "Requests that wait or are being scored.", waiting as u64)?;
        page.one("score_batches_total", "Batches in which requests were scored.", state.batches)?;
        page.one("score_sessions_total", "Sessions that were opened.", state.sessions)?;
        let help = "Sessions that ended because a check failed.";
        page.one("score_verification_failures_total", help, state.verification_failures)?;
        if let Some(rows) = state.rows_left {
            page.one("score_rows_left", "What Bob's cap allows until midnight UTC.", rows as u64)?;
        }
        page.text()
    }
}

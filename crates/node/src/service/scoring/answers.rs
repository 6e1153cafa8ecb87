//! The JSON that the service answers with.

use std::time::{SystemTime, UNIX_EPOCH};

use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use eva_wire::Failure;
use serde::Serialize;
use serde_json::json;
use serde_json::value::RawValue;

use crate::client::serving::desk::{Reply, Verdict};
use crate::client::serving::points::Points;
use crate::common::serving::RowFault;

const SECONDS_PER_DAY: u64 = 86_400;

#[derive(Serialize)]
pub struct Scores<'a> {
    pub scores: Vec<Score>,
    model: Model<'a>,
}

#[derive(Serialize)]
struct Model<'a> {
    name: &'a str,
    job: String,
}

#[derive(Serialize)]
pub struct Score {
    id: Option<Box<RawValue>>,
    pub status: &'static str,
    probability: Option<f64>,
    points: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<RowFault>,
}

/// Why a whole request has no answer.
pub struct Refusal {
    status: StatusCode,
    kind: &'static str,
    message: String,
    retry_after: Option<u64>,
}

impl Score {
    pub const STATUSES: [&str; 3] = ["ok", "unknown_id", "invalid"];
}

impl<'a> Scores<'a> {
    pub fn new(Reply { terms, rows }: Reply, name: &'a str, scaling: &Points) -> Self {
        let [ok, unknown, invalid] = Score::STATUSES;
        let scores = rows.into_iter().map(|(applicant, verdict)| {
            let (status, probability, warnings, error) = match verdict {
                Verdict::Scored { probability, warnings } => {
                    (ok, Some(probability), warnings, None)
                }
                Verdict::Unknown => (unknown, None, Vec::new(), None),
                Verdict::Invalid(fault) => (invalid, None, Vec::new(), Some(fault)),
            };
            let points = probability.map(|own| scaling.of_probability(own));
            Score { id: applicant.id(&terms.fields), status, probability, points, warnings, error }
        });
        Scores { scores: scores.collect(), model: Model { name, job: terms.training.clone() } }
    }
}

pub fn json(status: StatusCode, body: &impl Serialize) -> Response {
    let text = serde_json::to_string(body).expect("the answers have only text for keys") + "\n";
    (status, [(CONTENT_TYPE, "application/json"), (CACHE_CONTROL, "no-store")], text)
        .into_response()
}

impl Refusal {
    pub fn new(status: StatusCode, kind: &'static str, message: impl Into<String>) -> Refusal {
        let may_pass =
            [StatusCode::TOO_MANY_REQUESTS, StatusCode::SERVICE_UNAVAILABLE].contains(&status);
        Refusal { status, kind, message: message.into(), retry_after: may_pass.then_some(1) }
    }
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Refusal {
        let is_capped = failure.grounds.key.as_deref() == Some("max_scores_per_day");
        let refusal =
            Refusal::new(StatusCode::SERVICE_UNAVAILABLE, failure.name(), failure.message);
        if !is_capped {
            return refusal;
        }
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
        let retry_after = Some(SECONDS_PER_DAY - now % SECONDS_PER_DAY);
        Refusal { status: StatusCode::TOO_MANY_REQUESTS, retry_after, ..refusal }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let body = json!({ "error": { "kind": self.kind, "message": self.message } });
        let mut response = json(self.status, &body);
        let headers = response.headers_mut();
        headers.extend(self.retry_after.map(|seconds| (RETRY_AFTER, HeaderValue::from(seconds))));
        if self.status == StatusCode::UNAUTHORIZED {
            headers.insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}

//! The service's routes. None writes anything of a request to the log.

use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::{Body, HttpBody};
use axum::extract::State as Shared;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use futures::StreamExt;
use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;
use tokio::sync::{Semaphore, mpsc, oneshot, watch};
use tokio::time::timeout;

use super::access::Access;
use super::answers::{Refusal, Scores, json};
use super::description::openapi;
use super::metrics::Metrics;
use crate::client::serving::desk::{State, Ticket};
use crate::client::serving::points::Points;
use crate::common::serving::LONGEST_REQUEST;
use crate::service::metrics::as_response;

const MOST_ROWS: usize = 1000;
const LONGEST_UPLOAD: Duration = Duration::from_secs(10);
const LONGEST_WAIT: Duration = Duration::from_secs(20);

type Answered = Result<Response, Refusal>;

/// What the routes share.
pub struct Front {
    pub model: String,
    pub access: RwLock<Access>,
    pub points: Points,
    /// One for each request from before its body is read, which bounds their memory.
    pub places: Arc<Semaphore>,
    pub max_waiting: usize,
    pub metrics: Metrics,
    pub tickets: mpsc::UnboundedSender<Ticket>,
    pub state: watch::Receiver<State>,
}

pub fn routes(front: &Arc<Front>) -> Router {
    let routes = "the routes are POST /v1/score, and GET /health, /metrics and /openapi.json";
    let unserved = |status| move || async move { Refusal::new(status, "route", routes) };
    Router::new()
        .route("/v1/score", post(score))
        .route("/health", get(health))
        .route("/metrics", get(metrics))
        .route("/openapi.json", get(description))
        .fallback(unserved(StatusCode::NOT_FOUND))
        .method_not_allowed_fallback(unserved(StatusCode::METHOD_NOT_ALLOWED))
        .with_state(Arc::clone(front))
}

impl Front {
    pub fn access(&self) -> RwLockReadGuard<'_, Access> {
        self.access.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn admit(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        let message = "send the service's token as `Authorization: Bearer TOKEN`";
        match self.access().admits(headers) {
            true => Ok(()),
            false => Err(Refusal::new(StatusCode::UNAUTHORIZED, "token", message)),
        }
    }

    async fn score(&self, headers: &HeaderMap, body: Body) -> Answered {
        self.admit(headers)?;
        if body.size_hint().lower() > LONGEST_REQUEST as u64 {
            return Err(too_large());
        }
        let _place = Arc::clone(&self.places).try_acquire_owned().map_err(|_| {
            let message =
                format!("{} requests are waiting already (--max-waiting)", self.max_waiting);
            Refusal::new(StatusCode::TOO_MANY_REQUESTS, "busy", message)
        })?;
        let slow =
            |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "request", "the body came too slowly");
        let bytes = timeout(LONGEST_UPLOAD, read(body)).await.map_err(slow)??;
        let (reply, answer) = oneshot::channel();
        let ticket = Ticket { rows: rows_in(&bytes)?, bytes: bytes.len(), reply, _place };
        drop(bytes);
        // A desk that has closed drops the ticket, and that ends the wait.
        let _ = self.tickets.send(ticket);
        let Ok(Ok(reply)) = timeout(LONGEST_WAIT, answer).await else {
            let message = format!("no score came within {} s", LONGEST_WAIT.as_secs());
            return Err(Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "timeout", message));
        };
        let scores = Scores::new(reply?, &self.model, &self.points);
        scores.scores.iter().for_each(|score| self.metrics.count_row(score));
        Ok(json(StatusCode::OK, &scores))
    }
}

async fn score(Shared(front): Shared<Arc<Front>>, headers: HeaderMap, body: Body) -> Response {
    let started = Instant::now();
    let response = front.score(&headers, body).await.into_response();
    front.metrics.count_request(response.status(), started.elapsed());
    response
}

/// A load balancer has no token, and gets the one word.
async fn health(Shared(front): Shared<Arc<Front>>, headers: HeaderMap) -> Response {
    let State { terms, failure, rows_left, is_stale, .. } = front.state.borrow().clone();
    let (status, word) = match (&terms, &failure) {
        (Some(_), _) => (StatusCode::OK, "ok"),
        (None, None) => (StatusCode::SERVICE_UNAVAILABLE, "starting"),
        (None, Some(_)) => (StatusCode::SERVICE_UNAVAILABLE, "unavailable"),
    };
    if front.admit(&headers).is_err() {
        return json(status, &json!({ "status": word }));
    }
    let is_recorded = terms.as_ref().map(|terms| terms.is_recorded);
    let model = terms.map(|terms| json!({ "name": front.model, "job": terms.training }));
    let problem =
        failure.map(|failure| json!({ "kind": failure.name(), "message": failure.message }));
    let health = json!({
        "status": word,
        "model": model,
        "out_of_date": is_stale,
        "bob_records_applicants": is_recorded,
        "rows_left": rows_left,
        "problem": problem,
    });
    json(status, &health)
}

async fn metrics(Shared(front): Shared<Arc<Front>>, headers: HeaderMap) -> Answered {
    front.admit(&headers)?;
    let waiting = front.max_waiting - front.places.available_permits();
    Ok(as_response(front.metrics.page(&front.state.borrow(), waiting)))
}

async fn description(Shared(front): Shared<Arc<Front>>, headers: HeaderMap) -> Answered {
    front.admit(&headers)?;
    let terms = front.state.borrow().terms.clone();
    Ok(json(StatusCode::OK, &openapi(terms.as_ref().map(|terms| &terms.fields), MOST_ROWS)))
}

async fn read(body: Body) -> Result<Vec<u8>, Refusal> {
    let (mut bytes, mut parts) = (Vec::new(), body.into_data_stream());
    while let Some(part) = parts.next().await {
        bytes.extend(part.map_err(|_| malformed("the body was cut short".into()))?);
        if bytes.len() > LONGEST_REQUEST {
            return Err(too_large());
        }
    }
    Ok(bytes)
}

fn rows_in(body: &[u8]) -> Result<Vec<Box<RawValue>>, Refusal> {
    #[derive(Deserialize)]
    struct Request<'a> {
        #[serde(borrow)]
        rows: Vec<&'a RawValue>,
    }
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    let Request { rows } = serde_json::from_slice(body).map_err(|error| {
        malformed(format!(
            "the body must be JSON in UTF-8, such as {{\"rows\": [{{\"id\": \"C1\"}}]}}: {error}"
        ))
    })?;
    if rows.len() > MOST_ROWS {
        return Err(too_large());
    }
    Ok(rows.into_iter().map(RawValue::to_owned).collect())
}

fn malformed(message: String) -> Refusal {
    Refusal::new(StatusCode::BAD_REQUEST, "request", message)
}

fn too_large() -> Refusal {
    let message = format!("a request may have {MOST_ROWS} rows and {LONGEST_REQUEST} bytes");
    Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", message)
}

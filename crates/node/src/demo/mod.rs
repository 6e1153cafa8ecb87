//! The demo: a clinic and a laboratory with different measurements of the same breast tumours.
//!
//! The clinic (Alice) has the diagnosis, and the texture and regularity of the cells. The
//! laboratory (Bob) has their size and outline. `data/README.md` credits the data.

mod files;
mod plaintext;

use eva_core::{Schedule, Suite};
use eva_data::{Join, Metrics, Scale};
use eva_wire::Network;
use serde::Serialize;

use crate::client::conversation::Progress;
use crate::client::outcome::{Coefficient, Model, Outcome};
use crate::common::failure::{Result, inconsistent, refused};
use crate::common::fitting::Fitting;
use crate::common::request::{Action, Descent, Request, Split, Training};
use crate::local::{Local, LocalFiles};
use files::LABEL;
pub use files::write_data;
use plaintext::Pooled;

/// Two of each owner's. All thirty columns together separate the classes, and have no fit.
const FITTED_COLUMNS: [&str; 4] =
    ["mean_texture", "texture_error", "mean_radius", "perimeter_error"];
/// For the paper suite, which has gradient descent alone.
const SCHEDULE: Schedule =
    Schedule { epochs: 20, batch_size: 64, learning_rate: 0.3, l2: 0.0, shuffle: Some(0) };

/// Who made the data.
pub const CREDIT: &str = "Breast Cancer Wisconsin (Diagnostic), by Wolberg, Street and Mangasarian";

/// The joint model beside what plaintext gives.
#[derive(Serialize)]
pub struct Demo {
    /// The secure job, with the metrics of the secure evaluation.
    #[serde(flatten)]
    pub outcome: Outcome,
    /// The same model from the pooled table, in the clear.
    pub plaintext: Metrics,
    /// That model's intercept and coefficients, in the columns' own units.
    pub plaintext_values: Vec<f64>,
    /// The same model from Alice's columns alone.
    pub alice_alone: Metrics,
    /// The largest difference between a secure standardised weight and the plaintext one.
    pub max_weight_error: f64,
}

/// Makes and evaluates a model on four local nodes, and leaves no files behind.
pub async fn run(suite: Suite, network: Network, progress: Progress<'_>) -> Result<Demo> {
    let folder =
        tempfile::tempdir().map_err(|error| refused(format!("no temporary folder: {error}")))?;
    write_data(folder.path())?;
    let path = |party: &str, part: &str| {
        folder.path().join(format!("{party}-{part}.csv")).display().to_string()
    };
    let is_fit = suite == Suite::Private;
    let files = ["alice", "bob"].map(|party| {
        let paths = vec![path(party, "train").into(), path(party, "test").into()];
        let mut files = LocalFiles { paths, ..LocalFiles::default() };
        if is_fit {
            files.options.join = Some(Join::Hidden);
            files.options.choices.columns = Some(FITTED_COLUMNS.map(String::from).into());
        }
        files
    });
    let (_nodes, client) = Local::start(files, folder.path(), network).await?;
    let request = |action, part| Request {
        action,
        datasets: ["alice", "bob"].map(|party| vec![path(party, part)]),
    };

    let training = Training {
        model: "demo".parse()?,
        replace: false,
        reveal: true,
        suite,
        split: Split::Vertical,
        label: LABEL.into(),
        positive: None,
        id: Some("id".into()),
        scale: Scale::Standard,
        l2: SCHEDULE.l2,
    };
    let descent = Descent {
        epochs: Some(SCHEDULE.epochs),
        batch_size: Some(SCHEDULE.batch_size),
        learning_rate: Some(SCHEDULE.learning_rate),
        shuffle: SCHEDULE.shuffle,
    };
    let evaluation =
        Action::Evaluate { model: training.model.clone(), id: None, with_coefficients: false };
    let action = if is_fit {
        Action::Fit(training, Fitting::default())
    } else {
        Action::Train(training, descent)
    };
    let mut outcome = client.run(request(action, "train"), progress).await?;
    outcome.add_evaluation(client.run(request(evaluation, "test"), progress).await?);
    if is_fit {
        add_keys_of_a_training(&mut outcome)?;
    }
    beside_plaintext(outcome)
}

/// The demo's JSON has a training's keys under either suite. In those terms a fit takes one whole
/// step on all the rows in each pass.
fn add_keys_of_a_training(outcome: &mut Outcome) -> Result<()> {
    let (Some(fit), Some(estimates), Some(rows)) =
        (&outcome.fit, outcome.estimates(), &outcome.rows)
    else {
        return Err(inconsistent("the model is missing"));
    };
    let values: Option<Vec<f64>> = estimates.terms.iter().map(|term| term.value).collect();
    let values = values.ok_or_else(|| inconsistent("an estimate is missing"))?;
    let features = &estimates.terms[1..];
    let names = Vec::from_iter(features.iter().map(|term| term.name.as_str()));
    let weights = Pooled::of(&names, None).map_err(refused)?.standardised(&values);
    let coefficients = features.iter().zip(&weights[1..]).map(|(term, &value)| Coefficient {
        party: term.party,
        name: term.name.clone(),
        value,
    });
    let model = Model { intercept: weights[0], coefficients: coefficients.collect() };
    let settings = Schedule {
        epochs: fit.passes,
        batch_size: rows.rows,
        learning_rate: 1.0,
        l2: fit.l2,
        shuffle: None,
    };
    (outcome.model, outcome.settings) = (Some(model), Some(settings));
    Ok(())
}

fn beside_plaintext(outcome: Outcome) -> Result<Demo> {
    let model = outcome.model.as_ref().ok_or_else(|| inconsistent("the model is missing"))?;
    let in_the_clear = |owners: &[&str]| {
        let own = model.coefficients.iter().filter(|c| owners.contains(&c.party));
        let pooled = Pooled::of(&Vec::from_iter(own.map(|c| c.name.as_str())), SCHEDULE.shuffle);
        pooled.map_err(refused).map(|pooled| {
            let weights =
                if outcome.fit.is_some() { pooled.fit() } else { pooled.descend(&SCHEDULE) };
            (pooled.metrics(&weights), pooled.in_own_units(&weights), weights)
        })
    };
    let (plaintext, plaintext_values, weights) = in_the_clear(&["alice", "bob"])?;
    let (alice_alone, ..) = in_the_clear(&["alice"])?;
    let secure = [model.intercept].into_iter().chain(model.coefficients.iter().map(|c| c.value));
    let max_weight_error = secure.zip(weights).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    Ok(Demo { outcome, plaintext, plaintext_values, alice_alone, max_weight_error })
}

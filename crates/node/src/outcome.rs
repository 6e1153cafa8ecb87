//! What the client makes of the owners' deliveries. Its JSON is the output of `--json`.

use eva_core::{Job, Party, Schedule, Task, combine, combine_stored};
use eva_data::{Evaluation, Scale};
use ndarray::Array2;
use serde::Serialize;
use serde_json::{Value, json};

use crate::disclosure::disclosures;
use crate::failure::{Result, from_core, inconsistent};
use crate::messages::{Delivery, Order, TableFacts};
use crate::{Action, Split};

/// The verified result of a job.
#[derive(Default, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The job's ID, as in the nodes' logs and records.
    pub job: String,
    /// `private` or `paper`.
    pub suite: &'static str,
    /// Always true: a job that fails verification has no outcome.
    pub verified: bool,
    /// For a job on tables.
    #[serde(flatten)]
    pub rows: Option<Rows>,
    /// For a training: the settings that were used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub settings: Option<Schedule>,
    /// For a training that reveals it, or an evaluation that asked for it.
    #[serde(flatten)]
    pub model: Option<Model>,
    /// For an evaluation.
    #[serde(flatten)]
    pub evaluation: Option<Evaluation>,
    /// For a prediction.
    #[serde(skip)]
    pub scores: Option<Scores>,
    /// For an operator: a list, or a list of rows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub result: Option<Value>,
    /// What the user should know about the data, such as cells that were filled.
    pub warnings: Vec<String>,
    /// Who learned what.
    pub disclosed: Vec<Disclosure>,
    /// What it took.
    pub cost: Cost,
}

/// The rows of a job on tables.
#[derive(Serialize)]
pub struct Rows {
    /// The model's name.
    pub model: String,
    /// How the table was split.
    pub partition: Split,
    /// How features were scaled.
    pub scale: Scale,
    /// How many rows were used.
    pub rows: usize,
    /// How many are in Alice's file.
    pub alice_rows: usize,
    /// How many are in Bob's file.
    pub bob_rows: usize,
    /// Whether the used rows are those whose IDs matched.
    pub matched_by_id: bool,
}

/// A model, in scaled units.
#[derive(Serialize)]
pub struct Model {
    /// The logit of a row of zeros.
    pub intercept: f64,
    /// Alice's columns first, in file order.
    pub coefficients: Vec<Coefficient>,
}

/// One feature's weight.
#[derive(Serialize)]
pub struct Coefficient {
    /// `alice`, `bob`, or `both` if both owners have the column.
    pub party: &'static str,
    /// The column, or `column=category`.
    pub name: String,
    /// The weight.
    pub value: f64,
}

/// A probability for each row.
pub struct Scores {
    /// The ID column's name and the rows' IDs, if rows have them.
    pub ids: Option<(String, Vec<String>)>,
    /// Of the positive class.
    pub probabilities: Vec<f64>,
}

/// Something that a node learned from the job.
#[derive(PartialEq, Serialize)]
pub struct Disclosure {
    /// Which node or nodes.
    pub to: &'static str,
    /// What.
    pub what: &'static str,
}

/// What a job took, as counted while it ran.
#[derive(Default, Serialize)]
pub struct Cost {
    /// From the request to the verified result.
    pub seconds: f64,
    /// Protocol traffic among the CS, Alice and Bob.
    pub bytes: u64,
    /// Protocol messages among them.
    pub messages: u64,
    /// The longest chain of Alice–Bob messages in which each waits for the one before.
    pub flights: u64,
    /// Where the time went.
    pub stages: Stages,
    /// CPU seconds that all three nodes together spent on verification.
    pub verification_cpu_seconds: f64,
}

/// Seconds by stage. `offline` runs beside the others, which are those of the busier owner.
#[derive(Default, Serialize)]
pub struct Stages {
    /// Reading, matching and preparing the data.
    pub preparing: f64,
    /// The CS's CPU time.
    pub offline: f64,
    /// CPU time for the result.
    pub online: f64,
    /// CPU time for the checks.
    pub verification: f64,
    /// The rest of the protocol: waiting for messages, or for a core.
    pub waiting: f64,
}

impl Outcome {
    pub(crate) fn combine(order: &Order, [alice, bob]: [Delivery; 2]) -> Result<Outcome> {
        let (action, job) = (&order.request.action, &alice.job);
        if *job != bob.job {
            return Err(inconsistent("the owners describe different jobs"));
        }
        let result = match (&alice.share, &bob.share, action) {
            (Some(alices), Some(bobs), _) => Some(combine(job, [alices, bobs]).map_err(from_core)?),
            (None, None, Action::Train(training)) if !training.reveal => None,
            _ => return Err(inconsistent("a share is missing")),
        };
        let mut outcome = Outcome {
            job: order.id().to_string(),
            suite: job.suite.name(),
            verified: true,
            warnings: [&alice.notes[..], &bob.notes].concat(),
            cost: Cost::of([&alice, &bob]),
            ..Outcome::default()
        };
        match (action, alice.table, bob.table, result) {
            (Action::Operate { operator, .. }, None, None, Some(result)) => {
                let rows = Vec::from_iter(result.rows().into_iter().map(|row| row.to_vec()));
                outcome.result = Some(if operator.is_for_matrices() {
                    json!(rows)
                } else {
                    json!(rows.concat())
                });
            }
            (_, Some(alices), Some(bobs), result) => {
                outcome.add_tables(action, job, [alices, bobs], result)?
            }
            _ => return Err(wrong_kind()),
        }
        outcome.disclosed = disclosures(action, &outcome);
        Ok(outcome)
    }

    /// Adds the metrics of an evaluation of this model, and what that job disclosed.
    pub fn add_evaluation(&mut self, evaluated: Outcome) {
        self.evaluation = evaluated.evaluation;
        for disclosure in evaluated.disclosed {
            if !self.disclosed.contains(&disclosure) {
                self.disclosed.push(disclosure);
            }
        }
    }

    fn add_tables(
        &mut self,
        action: &Action,
        job: &Job,
        facts: [TableFacts; 2],
        result: Option<Array2<f64>>,
    ) -> Result<()> {
        let values = result.map(Vec::from_iter);
        let [alice, bob] = &facts;
        let partition = match (action, &job.task, values) {
            (Action::Train(_), Task::Train { partition, schedule, .. }, weights) => {
                self.settings = Some(*schedule);
                self.model = weights.map(|weights| Model::named(&weights, &facts)).transpose()?;
                partition
            }
            (Action::Predict { .. }, Task::Predict { partition, .. }, Some(probabilities)) => {
                let ids = facts.iter().flat_map(|own| &own.ids).flat_map(|(_, ids)| ids.clone());
                let ids =
                    alice.ids.as_ref().map(|(column, _)| (column.clone(), Vec::from_iter(ids)));
                if ids.as_ref().is_some_and(|(_, ids)| ids.len() != probabilities.len()) {
                    return Err(inconsistent("the IDs do not fit the scores"));
                }
                self.scores = Some(Scores { ids, probabilities });
                partition
            }
            (
                Action::Evaluate { .. },
                Task::Predict { partition, weights, .. },
                Some(probabilities),
            ) => {
                let labels =
                    Vec::from_iter(alice.labels.iter().chain(&bob.labels).map(|&y| f64::from(y)));
                if labels.len() != probabilities.len() {
                    return Err(inconsistent("the labels do not fit the scores"));
                }
                self.evaluation = Some(Evaluation::of(&probabilities, &labels));
                if let (Some(alices), Some(bobs)) = (&alice.weights, &bob.weights) {
                    let weights = combine_stored(&job.suite, *weights, [alices, bobs]);
                    self.model = Some(Model::named(&weights, &facts)?);
                }
                partition
            }
            _ => return Err(wrong_kind()),
        };
        self.rows = Some(Rows {
            model: action.model().map(ToString::to_string).unwrap_or_default(),
            partition: alice.split,
            scale: alice.scale,
            rows: partition.rows(),
            alice_rows: alice.rows,
            bob_rows: bob.rows,
            matched_by_id: alice.matched_by_id,
        });
        Ok(())
    }
}

fn wrong_kind() -> eva_wire::Failure {
    inconsistent("the owners answered another kind of job")
}

impl Model {
    fn named(weights: &[f64], [alice, bob]: &[TableFacts; 2]) -> Result<Model> {
        let owners = match alice.split {
            Split::Vertical => vec![("alice", alice), ("bob", bob)],
            Split::Horizontal | Split::Additive => vec![("both", alice)],
        };
        let names = owners
            .iter()
            .flat_map(|(party, own)| own.feature_names.iter().map(|name| (*party, name)));
        if names.clone().count() + 1 != weights.len() {
            return Err(inconsistent("the names do not fit the coefficients"));
        }
        let coefficients = names.zip(&weights[1..]).map(|((party, name), &value)| Coefficient {
            party,
            name: name.clone(),
            value,
        });
        Ok(Model { intercept: weights[0], coefficients: coefficients.collect() })
    }
}

impl Cost {
    fn of(owners: [&Delivery; 2]) -> Cost {
        let (cs, [alice, bob]) =
            (owners[Party::Alice.index()].cs_effort, owners.map(|own| own.effort));
        let traffic = cs.traffic.beside(alice.traffic).beside(bob.traffic);
        let busier = owners[usize::from(bob.times.busy() > alice.times.busy())];
        let times = busier.effort.times;
        Cost {
            seconds: 0.0,
            bytes: traffic.bytes,
            messages: traffic.messages,
            flights: traffic.flights,
            stages: Stages {
                preparing: busier.total_seconds - times.elapsed,
                offline: cs.times.busy(),
                online: times.computing,
                verification: times.verifying,
                waiting: (times.elapsed - times.busy()).max(0.0),
            },
            verification_cpu_seconds: [cs, alice, bob].iter().map(|own| own.times.verifying).sum(),
        }
    }
}

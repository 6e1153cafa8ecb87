//! Checks the owners' deliveries against each other, and makes one outcome of them.

use eva_core::{
    Job, Joined, Partition, Share, Suite, Task, combine, combine_assessment, combine_stored,
    combine_weights,
};
use eva_data::{Evaluation, Join};
use ndarray::Array2;
use serde_json::json;

use super::cost::Cost;
use super::disclosure::disclosures;
use super::fitted::FitSummary;
use super::joined::OpenedJoin;
use super::outcome::{Coefficient, Model, Outcome, Rows, Scores};
use super::performance::Performance;
use super::study::Study;
use super::vouching::check_vouched;
use crate::common::failure::{Result, from_core, inconsistent};
use crate::common::messages::{Delivery, Order, TableFacts};
use crate::common::refusal::Unusable;
use crate::common::request::{Action, Split};

impl Outcome {
    pub(crate) fn combine(order: &Order, [alice, bob]: [Delivery; 2]) -> Result<Outcome> {
        let (action, job) = (&order.request.action, &alice.job);
        if *job != bob.job {
            return Err(inconsistent("the owners describe different jobs"));
        }
        let opened = match action.plan() {
            Some(_) => None,
            None => OpenedJoin::of(action, [&alice, &bob])?,
        };
        let shares = match (&alice.share, &bob.share, action.training()) {
            (Some(alices), Some(bobs), _) => Some([alices, bobs]),
            (None, None, Some(training)) if !training.reveal => None,
            _ => return Err(inconsistent("a share is missing")),
        };
        if let (Some(alices), Some(bobs)) = (&alice.table, &bob.table) {
            check_vouched(job, [alices, bobs])?;
        }
        let has_own_reader = matches!(action, Action::Fit(..))
            || matches!(job.task, Task::Study(_) | Task::Assess(_));
        let result = shares.filter(|_| !has_own_reader && opened.is_none());
        let result = result.map(|shares| combine(job, shares)).transpose().map_err(from_core)?;
        // Both owners give the warnings that either could wish to hide.
        let bobs_own_notes = bob.notes.iter().filter(|note| !alice.notes.contains(note));
        let mut outcome = Outcome {
            job: order.id().to_string(),
            suite: job.suite.name(),
            verified: true,
            warnings: alice.notes.iter().chain(bobs_own_notes).cloned().collect(),
            cost: Cost::of([&alice, &bob]),
            ..Outcome::default()
        };
        if let (Some(opened), Some(alices), Some(bobs)) = (&opened, &alice.table, &bob.table) {
            outcome.add_join(action, job, opened, [alices, bobs], shares)?;
            outcome.disclosed = disclosures(action, &outcome);
            return Ok(outcome);
        }
        match (action, alice.table, bob.table, result) {
            (Action::Operate { operator, .. }, None, None, Some(result)) => {
                let rows = Vec::from_iter(result.rows().into_iter().map(|row| row.to_vec()));
                outcome.result = Some(if operator.is_for_matrices() {
                    json!(rows)
                } else {
                    json!(rows.concat())
                });
            }
            (Action::Fit(training, fitting), Some(alices), Some(bobs), _) => {
                let Task::Fit(fit) = &job.task else { return Err(wrong_kind()) };
                let (facts, rows) = ([&alices, &bobs], fit.partition().rows());
                outcome.add_fit(FitSummary::combine(
                    (training, fitting, job, rows),
                    facts,
                    shares,
                    None,
                )?);
                outcome.rows = Some(Rows::of(action, rows, facts));
            }
            (Action::Study { plan, .. }, Some(alices), Some(bobs), _) => {
                let shares = shares.ok_or_else(wrong_kind)?;
                let (study, warnings) =
                    Study::combine((action, plan), job, [&alices, &bobs], shares)?;
                outcome.study = Some(study);
                outcome.warnings.extend(warnings);
            }
            (_, Some(alices), Some(bobs), result) => {
                outcome.add_tables(action, job, [alices, bobs], (result, shares))?
            }
            _ => return Err(wrong_kind()),
        }
        outcome.disclosed = disclosures(action, &outcome);
        Ok(outcome)
    }

    /// Adds the metrics of an evaluation of this model, and what that job disclosed.
    pub fn add_evaluation(&mut self, evaluated: Outcome) {
        (self.evaluation, self.performance) = (evaluated.evaluation, evaluated.performance);
        for disclosure in evaluated.disclosed {
            if !self.disclosed.contains(&disclosure) {
                self.disclosed.push(disclosure);
            }
        }
    }

    fn add_fit(&mut self, summary: FitSummary) {
        (self.converged, self.fit) = (Some(true), Some(summary));
    }

    fn add_totals(&mut self, job: &Job, shares: Option<[&Share; 2]>) -> Result<()> {
        let found = combine_assessment(job, shares.ok_or_else(wrong_kind)?).map_err(from_core)?;
        self.performance = Some(Performance::from(&found.ok_or(Unusable::OneClass)?));
        Ok(())
    }

    fn add_join(
        &mut self,
        action: &Action,
        job: &Job,
        opened: &OpenedJoin,
        facts: [&TableFacts; 2],
        shares: Option<[&Share; 2]>,
    ) -> Result<()> {
        let Joined { rows, total_weight, .. } = opened.joined;
        self.warnings.extend(opened.warnings());
        match (action, &job.task) {
            (Action::Fit(training, fitting), Task::HiddenFit { .. }) => {
                let shares = shares.filter(|_| training.reveal);
                self.add_fit(FitSummary::combine(
                    (training, fitting, job, rows),
                    facts,
                    shares,
                    total_weight,
                )?);
            }
            (Action::Predict { .. }, Task::HiddenPredict { .. }) => {
                self.scores = Some(opened.scores()?)
            }
            (Action::Evaluate { .. }, Task::HiddenPredict { .. }) => {
                self.evaluation = Some(opened.evaluation()?)
            }
            (Action::Evaluate { .. }, Task::Assess(_)) => self.add_totals(job, shares)?,
            _ => return Err(wrong_kind()),
        }
        let rows = Rows::of(action, rows, facts);
        let join = if opened.are_paired() { rows.join } else { Some(Join::Hidden) };
        self.rows = Some(Rows { join, links: opened.links(), ..rows });
        Ok(())
    }

    fn add_tables(
        &mut self,
        action: &Action,
        job: &Job,
        facts: [TableFacts; 2],
        (result, shares): (Option<Array2<f64>>, Option<[&Share; 2]>),
    ) -> Result<()> {
        let values = result.map(Vec::from_iter);
        let [alice, bob] = &facts;
        let partition = match (action, &job.task, values) {
            (Action::Train(..), Task::Train { partition, schedule, .. }, weights) => {
                (self.converged, self.settings) = (Some(false), Some(*schedule));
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
                let probabilities = in_place(probabilities, partition, &facts)?;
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
                self.evaluation = Some(Evaluation::of_computed(&probabilities, &labels));
                if let Some(shares) = shares.filter(|_| alice.has_coefficients) {
                    let weights = match (&job.suite, &alice.weights, &bob.weights) {
                        (Suite::Paper(_), Some(alices), Some(bobs)) => {
                            combine_stored(&job.suite, *weights, [alices, bobs])
                        }
                        _ => combine_weights(job, shares).map_err(from_core)?,
                    };
                    self.model = Some(Model::named(&weights, &facts)?);
                }
                partition
            }
            (Action::Evaluate { .. }, Task::Assess(assessment), _) => {
                self.add_totals(job, shares)?;
                &assessment.partition()
            }
            _ => return Err(wrong_kind()),
        };
        self.rows = Some(Rows::of(action, partition.rows(), facts.each_ref()));
        Ok(())
    }
}

/// Puts NaN where a row without an ID was left out, so that every score stays on its row's line.
fn in_place(
    probabilities: Vec<f64>,
    partition: &Partition,
    [alice, bob]: &[TableFacts; 2],
) -> Result<Vec<f64>> {
    let mut unscored = alice.unscored.clone();
    if let Partition::Horizontal { rows: [scored, _], .. } = partition {
        let alices_rows = scored + alice.unscored.len();
        unscored.extend(bob.unscored.iter().map(|place| place.saturating_add(alices_rows)));
    } else if alice.unscored != bob.unscored {
        return Err(inconsistent("the owners left out different rows"));
    }
    let rows = probabilities.len() + unscored.len();
    if !unscored.is_sorted_by(|a, b| a < b) || unscored.last().is_some_and(|&last| last >= rows) {
        return Err(inconsistent("the rows that were left out do not fit the scores"));
    }
    let (mut scores, mut unscored) = (probabilities.into_iter(), unscored.into_iter().peekable());
    let next = |place| unscored.next_if_eq(&place).map_or_else(|| scores.next(), |_| None);
    Ok((0..rows).map(next).map(|score| score.unwrap_or(f64::NAN)).collect())
}

fn wrong_kind() -> eva_wire::Failure {
    inconsistent("the owners answered another kind of job")
}

impl Rows {
    pub(super) fn of(action: &Action, rows: usize, [alice, bob]: [&TableFacts; 2]) -> Rows {
        Rows {
            model: action.model().map(ToString::to_string).unwrap_or_default(),
            partition: alice.split,
            scale: alice.scale,
            rows,
            alice_rows: alice.rows,
            bob_rows: bob.rows,
            matched_by_id: alice.matched_by_id,
            join: alice.matched_by_id.then_some(Join::Open),
            links: Vec::new(),
        }
    }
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

//! From the opened estimates and variances to the table. Its JSON is part of `fit --json`.

use eva_core::{Absence, Fitted, TermStatus};
use eva_data::{CodedColumn, same_name};
use serde::Serialize;

use super::layout::{Layout, Line, is_withheld};
use super::tails::{Z_95, chi_squared, normal_two_sided};
use crate::common::fitting::FitFacts;

/// How a model was fitted, and what came of it.
#[derive(Serialize)]
pub struct FitSummary {
    /// Newton passes over the data.
    pub passes: u32,
    /// The penalty on the standardised weights.
    pub l2: f64,
    /// Whether a column said how many times each row counts.
    pub weighted: bool,
    /// `balanced`, if the classes counted equally.
    pub class_weight: Option<&'static str>,
    /// As it was written.
    pub formula: Option<String>,
    /// The formula's condition on the rows.
    #[serde(rename = "where")]
    pub condition: Option<String>,
    /// Absent if the model stays in shares.
    #[serde(flatten)]
    pub estimates: Option<Estimates>,
}

/// The table, and the statistics of the whole model.
#[derive(Serialize)]
pub struct Estimates {
    /// The column that is predicted.
    pub label: String,
    /// Its class whose odds are modelled, in lower case.
    pub event: Option<String>,
    /// What may make the table mislead. They are among the job's warnings too.
    pub caveats: Vec<String>,
    /// The intercept, then Alice's columns and Bob's in file order, or a formula's in R's.
    pub terms: Vec<Term>,
    /// What each text column's terms are compared with.
    pub references: Vec<Reference>,
    /// What only the client has learned of the joined rows' categories.
    #[serde(skip)]
    pub(super) layout_warnings: Vec<String>,
    /// The rows, or the sum of their weights.
    pub observations: f64,
    /// How many of those are in the positive class. Unknown if the classes were balanced.
    pub events: Option<f64>,
    /// The intercept and the terms that are not redundant.
    pub parameters: usize,
    /// At the estimates, without the penalty. NaN if a term is withheld, which it would give away.
    pub log_likelihood: f64,
    /// Of the model with the intercept alone. Beside an offset, that would take a fit of its own.
    pub null_log_likelihood: Option<f64>,
    /// Akaike's information criterion.
    pub aic: Option<f64>,
    /// McFadden's.
    pub pseudo_r_squared: Option<f64>,
    /// Against the model with the intercept alone.
    pub likelihood_ratio: Option<LikelihoodRatio>,
    /// One for each of a formula's terms of several columns.
    pub joint_tests: Vec<JointTest>,
}

/// One row of the table, in the column's own units.
#[derive(Clone, Serialize)]
pub struct Term {
    /// `alice`, `bob` or `both`.
    pub party: &'static str,
    /// The column, or `column=category`.
    pub name: String,
    /// The column that it comes from.
    pub column: Option<String>,
    /// Whether it has an estimate, and if not, why.
    pub status: Status,
    /// The change in the log odds.
    pub value: Option<f64>,
    /// Of `value`.
    pub std_error: Option<f64>,
    /// Wald's statistic.
    pub z: Option<f64>,
    /// Two-sided.
    pub p_value: Option<f64>,
    /// The lower end of Wald's 95% interval for `value`.
    pub ci_low: Option<f64>,
    /// Its upper end.
    pub ci_high: Option<f64>,
    /// How many of the column's units the odds ratios are for.
    pub per: f64,
    /// e to the `value` times `per`.
    pub odds_ratio: Option<f64>,
    /// The same for `ci_low`.
    pub odds_ratio_low: Option<f64>,
    /// And for `ci_high`.
    pub odds_ratio_high: Option<f64>,
    /// The variance inflation factor.
    pub vif: Option<f64>,
    /// It had no part in the fit, and a warning says why.
    #[serde(skip)]
    pub is_constant: bool,
}

/// Whether a term has an estimate.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// It has.
    Ok,
    /// It is constant, or the terms before it can stand in for it.
    Aliased,
    /// The likelihood goes on rising as it grows.
    Separated,
    /// It would show a count that is too small.
    Withheld,
    /// A study's crude fit could not be made, for a reason that a warning gives.
    Skipped,
}

/// A text column's reference category.
#[derive(Clone, Serialize)]
pub struct Reference {
    /// As for a term.
    pub party: &'static str,
    /// The column.
    pub column: String,
    /// The category.
    pub value: String,
}

/// The likelihood-ratio test.
#[derive(Serialize)]
pub struct LikelihoodRatio {
    /// Twice the gain in log-likelihood.
    pub statistic: f64,
    /// Its degrees of freedom.
    pub df: usize,
    /// From the χ² distribution.
    pub p_value: f64,
}

/// Wald's test that all of a term's coefficients are zero.
#[derive(Serialize)]
pub struct JointTest {
    /// As the formula has it.
    pub term: String,
    /// Wald's χ².
    pub statistic: f64,
    /// How many of the term's columns have an estimate.
    pub df: usize,
    /// From the χ² distribution.
    pub p_value: f64,
}

impl JointTest {
    pub(super) fn of_terms(
        fitted: &Fitted,
        terms: &[(&str, CodedColumn)],
        observations: f64,
    ) -> Vec<JointTest> {
        let names = terms.iter().flat_map(|(_, term)| term.features.iter().map(|_| &term.name));
        let test = |test: &eva_core::JointTest| {
            let term = names.clone().nth(test.terms.start.checked_sub(1)?)?.clone();
            let (statistic, df) = (test.unit_statistic * observations, test.df);
            Some(JointTest { term, statistic, df, p_value: chi_squared(statistic, df) })
        };
        fitted.joint_tests.iter().filter_map(test).collect()
    }
}

/// What the table says in words.
pub(crate) struct Remarks {
    pub label: String,
    pub event: Option<String>,
    pub caveats: Vec<String>,
}

impl Remarks {
    pub fn new(label: &str, [alice, bob]: [&FitFacts; 2]) -> Remarks {
        let bobs_own = bob.caveats.iter().filter(|caveat| !alice.caveats.contains(caveat));
        Remarks {
            label: label.into(),
            event: alice.event.as_ref().or(bob.event.as_ref()).cloned(),
            caveats: alice.caveats.iter().chain(bobs_own).cloned().collect(),
        }
    }
}

impl FitSummary {
    /// A penalty shrinks the estimates, and class weights are not counts, so Wald's errors and
    /// the likelihood's tests would mislead.
    pub fn has_inference(&self) -> bool {
        self.l2 == 0.0 && self.class_weight.is_none()
    }

    pub(super) fn with_estimates(
        mut self,
        fitted: &Fitted,
        (Layout { lines, references, warnings }, joint_tests): (Layout, Vec<JointTest>),
        observations: f64,
        Remarks { label, event, caveats }: Remarks,
    ) -> FitSummary {
        let has_inference = self.has_inference();
        let term = |line| Term::new(line, has_inference.then_some(observations));
        let terms = lines.iter().map(term).collect();
        let references = references.into_iter().map(|(party, column, value)| Reference {
            party,
            column: column.into(),
            value: value.into(),
        });
        let log_likelihood = -observations * fitted.mean_loss;
        let shares = [fitted.mean_label, 1.0 - fitted.mean_label];
        let null_log_likelihood = observations * shares.iter().map(|p| p * p.ln()).sum::<f64>();
        let statistic = (2.0 * (log_likelihood - null_log_likelihood)).max(0.0);
        let has_null = fitted.terms.iter().all(|term| term.absence != Some(Absence::Offset));
        let is_known = !log_likelihood.is_nan();
        let df = fitted.rank.saturating_sub(1);
        let events = observations * fitted.mean_label;
        self.estimates = Some(Estimates {
            label,
            event,
            caveats,
            terms,
            references: references.collect(),
            layout_warnings: warnings,
            observations,
            events: match (self.class_weight, self.weighted) {
                (Some(_), _) => None,
                (None, true) => Some(events),
                (None, false) => Some(events.round()),
            },
            parameters: fitted.rank,
            log_likelihood,
            null_log_likelihood: has_null.then_some(null_log_likelihood),
            aic: (has_inference && is_known).then_some(2.0 * (fitted.rank as f64 - log_likelihood)),
            joint_tests,
            pseudo_r_squared: (has_null && is_known)
                .then_some(1.0 - log_likelihood / null_log_likelihood),
            likelihood_ratio: (has_inference && has_null && is_known && df > 0)
                .then(|| LikelihoodRatio { statistic, df, p_value: chi_squared(statistic, df) }),
        });
        self
    }
}

impl Term {
    /// `observations` is absent if there are to be no standard errors.
    fn new(line: &Line, observations: Option<f64>) -> Term {
        let &Line { party, name, column, found } = line;
        let is_constant = found.is_none();
        let status = match found.map(|term| term.status) {
            _ if found.is_some_and(is_withheld) => Status::Withheld,
            Some(TermStatus::Ok) => Status::Ok,
            Some(TermStatus::Separated) => Status::Separated,
            _ => Status::Aliased,
        };
        let estimated = found.filter(|_| status == Status::Ok);
        let value = estimated.and_then(|term| term.value);
        let variance = estimated.and_then(|term| Some(term.unit_variance? / observations?));
        let std_error = variance.filter(|&variance| variance > 0.0).map(f64::sqrt);
        let z = value.zip(std_error).map(|(value, error)| value / error);
        let [ci_low, ci_high] = [-Z_95, Z_95].map(|reach| Some(value? + reach * std_error?));
        let mut term = Term {
            party,
            name: name.into(),
            column: column.map(String::from),
            status,
            value,
            std_error,
            z,
            p_value: z.map(normal_two_sided),
            ci_low,
            ci_high,
            per: 1.0,
            odds_ratio: None,
            odds_ratio_low: None,
            odds_ratio_high: None,
            vif: found.and_then(|term| term.vif).filter(|_| status != Status::Aliased),
            is_constant,
        };
        term.set_per(1.0);
        term
    }

    /// The one line of a fit that gave no table.
    pub(crate) fn without_estimate(party: &'static str, name: &str, status: Status) -> Term {
        Term {
            status,
            is_constant: false,
            ..Term::new(&Line { party, name, column: Some(name), found: None }, None)
        }
    }

    pub(crate) fn reference_in<'r>(&self, references: &'r [Reference]) -> Option<&'r Reference> {
        references
            .iter()
            .find(|own| own.party == self.party && self.column.as_ref() == Some(&own.column))
    }

    fn set_per(&mut self, per: f64) {
        let odds =
            |log: Option<f64>| log.map(|log| (log * per).exp()).filter(|odds| odds.is_finite());
        [self.odds_ratio, self.odds_ratio_low, self.odds_ratio_high] =
            [self.value, self.ci_low, self.ci_high].map(odds);
        self.per = per;
    }
}

impl Estimates {
    /// Gives a term's odds ratio for so many of its units. Returns whether there is such a term.
    pub fn give_per(&mut self, name: &str, units: f64) -> bool {
        let terms = self
            .terms
            .iter_mut()
            .filter(|term| term.column.is_some() && same_name(&term.name, name));
        terms.map(|term| term.set_per(units)).count() > 0
    }

    /// The reference category that a term is compared with, if it is a category.
    pub fn reference_of(&self, term: &Term) -> Option<&Reference> {
        term.reference_in(&self.references)
    }
}

impl Status {
    /// As in the JSON.
    pub fn name(self) -> &'static str {
        match self {
            Status::Ok => "ok",
            Status::Aliased => "aliased",
            Status::Separated => "separated",
            Status::Withheld => "withheld",
            Status::Skipped => "skipped",
        }
    }
}

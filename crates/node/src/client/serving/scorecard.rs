//! A scorecard from the JSON of a revealed fit: points for each category, which add up to a score's.

use std::io::{self, Write};

use eva_data::text_cell;
use eva_wire::{Cause, Failure};
use serde::{Deserialize, Serialize};

use super::points::Points;
use crate::common::failure::Result;

/// An applicant has one line of each characteristic.
#[derive(Serialize)]
pub struct Scorecard {
    /// How odds became points.
    pub scaling: Points,
    /// In the model's order, with each characteristic's reference first.
    pub lines: Vec<ScorecardLine>,
}

/// One category's points.
#[derive(Serialize)]
pub struct ScorecardLine {
    /// `alice`, `bob` or `both`.
    pub party: String,
    /// The column, or the formula's term.
    pub characteristic: String,
    /// The category.
    pub attribute: String,
    /// The change in the log odds against the reference.
    pub coefficient: f64,
    /// With an equal part of the intercept's.
    pub points: f64,
}

/// What a scorecard needs of `fit --json`.
#[derive(Deserialize)]
struct Fit {
    terms: Vec<Term>,
    references: Vec<Reference>,
    null_log_likelihood: Option<f64>,
}

#[derive(Deserialize)]
struct Term {
    party: String,
    name: String,
    column: Option<String>,
    status: String,
    value: Option<f64>,
}

#[derive(Deserialize)]
struct Reference {
    party: String,
    column: String,
    value: String,
}

impl Scorecard {
    /// Refuses a fit that has any other term than categories.
    pub fn of_fit(json: &str, scaling: Points) -> Result<Scorecard> {
        let fit: Fit = serde_json::from_str(json).map_err(|error| {
            unfit(format!(
                "this is not what `fit --json` prints for a model that is revealed ({error})"
            ))
        })?;
        let (intercept, terms) = fit.checked()?;
        let characteristics = terms.chunk_by(|a, b| (&a.party, &a.column) == (&b.party, &b.column));
        let characteristics = Vec::from_iter(
            characteristics.filter_map(|terms| Some((fit.reference_of(&terms[0])?, terms))),
        );
        let base = scaling.of_log_odds(intercept) / characteristics.len() as f64;
        let mut lines = Vec::new();
        for (Reference { party, column, value }, terms) in characteristics {
            let others = terms.iter().filter_map(|term| {
                let attribute = term.name.strip_prefix(column)?.strip_prefix('=')?;
                // An aliased term counts for nothing in a score.
                Some((attribute, term.value.unwrap_or(0.0)))
            });
            lines.extend([(&**value, 0.0)].into_iter().chain(others).map(
                |(attribute, coefficient)| ScorecardLine {
                    party: party.clone(),
                    characteristic: column.clone(),
                    attribute: attribute.into(),
                    coefficient,
                    points: base + scaling.for_each_log_odds() * coefficient,
                },
            ));
        }
        match lines.is_empty() {
            true => Err(unfit("the model has no term of categories".into())),
            false => Ok(Scorecard { scaling, lines }),
        }
    }

    /// Names stay text in a spreadsheet.
    pub fn write_csv(&self, to: &mut impl Write) -> io::Result<()> {
        writeln!(to, "party,characteristic,attribute,coefficient,points")?;
        self.lines.iter().try_for_each(|line| {
            let names =
                [&line.party, &line.characteristic, &line.attribute].map(|name| text_cell(name));
            writeln!(to, "{},{},{}", names.join(","), line.coefficient, line.points)
        })
    }
}

impl Fit {
    /// The intercept, and the other terms.
    fn checked(&self) -> Result<(f64, &[Term])> {
        let those = |is_wrong: &dyn Fn(&Term) -> bool| {
            let wrong = self.terms.iter().filter(|term| is_wrong(term));
            let mut names = Vec::from_iter(
                wrong.map(|own| format!("`{}`", own.column.as_ref().unwrap_or(&own.name))),
            );
            names.dedup();
            names.join(", ")
        };
        let separated = those(&|term| term.status == "separated");
        let withheld = those(&|term| term.status == "withheld");
        let others = those(&|term| {
            term.column.is_some() && term.status != "aliased" && self.reference_of(term).is_none()
        });
        Err(unfit(match &self.terms[..] {
            _ if !others.is_empty() => format!(
                "a scorecard takes only terms of categories, and not {others}: fit again with a formula \
                 that has cut() for a number, factor() for codes or 0 and 1, and no interaction"
            ),
            _ if !separated.is_empty() => format!(
                "in {separated}, a category has one class alone and so no finite points: merge it with \
                 another, or add a penalty such as --l2 0.01"
            ),
            _ if !withheld.is_empty() => format!(
                "in {withheld}, a category has too few rows of one class, so its points are withheld: \
                 merge it with another"
            ),
            _ if self.null_log_likelihood.is_none() => {
                "a scorecard has no place for an offset".into()
            }
            [Term { column: None, value: Some(intercept), .. }, terms @ ..] => {
                return Ok((*intercept, terms));
            }
            _ => "the fit has no intercept".into(),
        }))
    }

    fn reference_of(&self, term: &Term) -> Option<&Reference> {
        let is_its =
            |own: &&Reference| own.party == term.party && Some(&own.column) == term.column.as_ref();
        self.references.iter().find(is_its)
    }
}

fn unfit(message: String) -> Failure {
    Failure::refusal(Cause::Model, message)
}

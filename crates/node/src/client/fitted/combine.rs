//! Checks what the owners say of a fit, and opens it.

use eva_core::{Fitted, Job, Share, combine_fit};
use eva_data::{CodedColumn, same_name};

use super::formula::terms_of;
use super::layout::Layout;
use super::table::{FitSummary, JointTest, Remarks};
use crate::common::failure::{Result, from_core, inconsistent};
use crate::common::fitting::Fitting;
use crate::common::formula::FormulaFacts;
use crate::common::messages::TableFacts;
use crate::common::request::{Split, Training};

impl FitSummary {
    /// `shares` are absent if the model stays in shares. Under a hidden join, an owner gives only
    /// the unit of the `joined_weight`.
    pub(crate) fn combine(
        (training, fitting, job, rows): (&Training, &Fitting, &Job, usize),
        facts: [&TableFacts; 2],
        shares: Option<[&Share; 2]>,
        joined_weight: Option<f64>,
    ) -> Result<FitSummary> {
        let differing = || inconsistent("the owners describe different fits");
        let [Some(alice), Some(bob)] = facts.map(|own| own.fit.as_ref()) else {
            return Err(differing());
        };
        if (alice.passes, alice.weighting) != (bob.passes, bob.weighting) {
            return Err(differing());
        }
        let summary = FitSummary {
            passes: alice.passes,
            l2: training.l2,
            weighted: alice.weighting.by_row,
            class_weight: alice.weighting.balanced.then_some("balanced"),
            formula: fitting.formula.clone(),
            condition: fitting.condition.clone(),
            estimates: None,
        };
        let Some(shares) = shares else { return Ok(summary) };

        let owners = match training.split {
            Split::Vertical => vec![("alice", alice), ("bob", bob)],
            _ if !have_same_terms(&alice.columns, &bob.columns) => return Err(differing()),
            _ => vec![("both", alice)],
        };
        let columns =
            owners.iter().flat_map(|(party, own)| own.columns.iter().map(|c| (*party, c)));
        let observations = match (summary.weighted, alice.total_weight, bob.total_weight) {
            (false, None, None) => rows as f64,
            (true, Some(total), None) | (true, None, Some(total)) => {
                total * joined_weight.unwrap_or(1.0)
            }
            // Otherwise only one owner knows the total, and the verdict would test the other's guess.
            (true, Some(alices), Some(bobs))
                if training.split == Split::Horizontal && alices == bobs =>
            {
                alices
            }
            _ => return Err(differing()),
        };
        let fitted = combine_fit(job, shares).map_err(from_core)?;
        if fitted.passes != summary.passes {
            return Err(differing());
        }
        let remarks = Remarks::new(&training.label, [alice, bob]);
        let terms = match (&fitting.formula, &alice.formula, &bob.formula) {
            (Some(_), Some(alices), Some(bobs)) => {
                terms_of(fitting, training.split, [alices, bobs])?
            }
            (Some(_), ..) if training.split != Split::Additive => return Err(differing()),
            _ => Vec::new(),
        };
        let layout = match terms.is_empty() {
            true => Layout::of(&fitted, &Vec::from_iter(columns))?,
            false => Layout::of_formula(&fitted, &terms)?,
        };
        let tests = JointTest::of_terms(&fitted, &terms, observations);
        Ok(summary.with_estimates(&fitted, (layout, tests), observations, remarks))
    }

    /// One of a study's fits.
    pub(crate) fn of_analysis(
        (fitted, rows): (&Fitted, usize),
        fitting: &Fitting,
        facts: [&FormulaFacts; 2],
        remarks: Remarks,
    ) -> Result<FitSummary> {
        let summary = FitSummary {
            passes: fitted.passes,
            l2: 0.0,
            weighted: false,
            class_weight: None,
            formula: fitting.formula.clone(),
            condition: fitting.condition.clone(),
            estimates: None,
        };
        let terms = terms_of(fitting, Split::Vertical, facts)?;
        let tests = JointTest::of_terms(fitted, &terms, rows as f64);
        Ok(summary.with_estimates(
            fitted,
            (Layout::of_formula(fitted, &terms)?, tests),
            rows as f64,
            remarks,
        ))
    }
}

/// Each owner may spell a shared column in its own case.
fn have_same_terms(alices: &[CodedColumn], bobs: &[CodedColumn]) -> bool {
    let [alices, bobs] = [alices, bobs].map(|own| serde_json::json!(own).to_string());
    same_name(&alices, &bobs)
}

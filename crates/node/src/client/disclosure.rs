//! Who learned what from a job. `docs/security.md` has the full table.

use eva_data::{Join, Scale};

use super::outcome::{Disclosure, Outcome};
use crate::common::request::{Action, Split};

const OWNERS: &str = "Alice and Bob";
const CLIENT: &str = "The client";
const ALL: &str = "Every node";

pub fn disclosures(action: &Action, outcome: &Outcome) -> Vec<Disclosure> {
    let private = outcome.suite == "private";
    let study = outcome.study.as_ref();
    let table = outcome.rows.as_ref().or(study.map(|study| &study.rows));
    let trained_on =
        |split| action.training().is_some() && table.is_some_and(|t| t.partition == split);
    let matched = table.is_some_and(|table| table.matched_by_id);
    let by_position = !matched && table.is_some_and(|table| table.partition != Split::Horizontal);
    let hidden = table.is_some_and(|table| table.join == Some(Join::Hidden));
    let linked = table.is_some_and(|table| !table.links.is_empty());
    let scaled = table.is_some_and(|table| table.scale != Scale::None);
    let has_ids = outcome.scores.as_ref().is_some_and(|scores| scores.ids.is_some());
    let fit = outcome.fit.as_ref();
    let is_weighted = fit.is_some_and(|fit| fit.weighted || fit.class_weight.is_some());
    let has_formula = fit.is_some_and(|fit| fit.formula.is_some());
    let hears_verdict = fit.is_some() || study.is_some() || outcome.performance.is_some();
    let is_patp = matches!(action, Action::Operate { operator: eva_core::Operator::S2patp, .. });
    [
        (!hidden, ALL, "The kind of job, its numeric settings, and how many rows and columns it used."),
        (hidden, ALL, "The kind of job, its numeric settings and limits, how many rows each file has, and the kinds of its columns."),
        (private, ALL, "Powers of two that bound the size of each owner's numbers, where the job needs them."),
        (!private, OWNERS, "Enough to recover each other's input: the paper suite is not private."),
        (table.is_some(), OWNERS, "How many rows the other's file has, and who holds the label."),
        (hidden && hears_verdict, OWNERS, "That the joined rows kept to the limits. Neither which rows they share, nor how many."),
        (hidden && !hears_verdict, OWNERS, "Neither which rows they share, nor how many."),
        (hidden && !linked, "The CS", "How many rows the owners share, and nothing of who they are."),
        (linked, "The CS", "How many pairs of rows agree on which rules, and nothing of who they are."),
        (hidden, CLIENT, "How many rows matched, and how many of those each owner left out. Warnings are about an owner's whole file."),
        (matched && !hidden, OWNERS, "Which of their own IDs the other has too, and how many rows it left out. If many IDs miss, in what form the other's are written."),
        (by_position, OWNERS, "Which rows the other left out, and the names of its columns that could be IDs."),
        (
            trained_on(Split::Horizontal),
            OWNERS,
            "The other's column names, label classes and categories, with counts, means and the spread or range that scaling needs.",
        ),
        (has_formula, OWNERS, "The formula and its condition, the names of the columns that the other offers, and how many categories each of its variables has."),
        (has_formula && trained_on(Split::Vertical), CLIENT, "How many rows each owner left out for a gap or a condition. The other owner does not learn which."),
        (outcome.estimates().is_some_and(|own| !own.joint_tests.is_empty()), CLIENT, "The covariances of the estimates within each term of several columns."),
        (study.is_some(), OWNERS, "The plan, the names of the columns that the other offers, and how many categories each of its variables has."),
        (study.is_some(), ALL, "How many passes each fit took, and which fits broke a limit or found no estimates."),
        (study.is_some(), CLIENT, "The tables, with the names of categories that are not rare, and the covariances within each term of several columns. No row's score or label."),
        (outcome.performance.is_some(), ALL, "How many passes the fit of the calibration line took."),
        (outcome.performance.is_some(), CLIENT, "Rounded totals of the model's performance, and counts in up to twenty groups of rows. No row's score or label."),
        (trained_on(Split::Additive), OWNERS, "The other's column names."),
        (trained_on(Split::Additive) && scaled, OWNERS, "The spread or range of each summed column, and a power of two that bounds the other's part of it."),
        (fit.is_some(), ALL, "How many passes the fit took, whether an owner has a column of 0 and 1, and powers of two that bound each owner's means, in standard deviations."),
        (is_weighted, ALL, "Powers of two that bound the rows' weights."),
        (is_weighted && trained_on(Split::Horizontal), OWNERS, "The sum of the other's weights, for each class if they are balanced."),
        (private && is_patp, "Bob", "Where a + b is zero."),
        (table.is_some(), CLIENT, "How many rows each file has, and any warnings about filled cells, doubtful values, new categories or rows left out."),
        (outcome.model.is_some(), CLIENT, "The model's coefficients, with the names of columns and categories."),
        (fit.is_some(), CLIENT, "Which columns are constant, have an extreme outlier, or have rare categories."),
        (
            outcome.estimates().is_some(),
            CLIENT,
            "The table, with the names of columns and of categories that are not rare; the log-likelihood, the share of events and the sum of any weights; and each column's standard deviation to a power of two.",
        ),
        (outcome.scores.is_some(), CLIENT, "The probability of each row."),
        (has_ids, CLIENT, "The ID of each scored row."),
        (outcome.evaluation.is_some(), CLIENT, "Each row's probability and label, in a secret order and without IDs."),
        (outcome.result.is_some(), CLIENT, "The operator's result."),
    ]
    .into_iter()
    .filter_map(|(applies, to, what)| applies.then_some(Disclosure { to, what }))
    .collect()
}

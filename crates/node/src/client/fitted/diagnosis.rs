//! Plain words for what is wrong with a fitted model. They use only what the table holds.

use eva_data::settings::{L2, REFERENCE};
use eva_data::{Note, same_name};

use super::table::{Estimates, FitSummary, Status, Term};

/// The usual rule of thumb for when Wald's errors can be trusted.
const EVENTS_PER_TERM: f64 = 10.0;
const MOST_LISTED: usize = 8;

/// The warnings for a fit.
pub fn diagnose(fit: &FitSummary) -> Vec<Note> {
    let Some(estimates) = &fit.estimates else { return Vec::new() };
    let mut warnings = estimates.layout_warnings.clone();
    warnings.extend(aliased(estimates));
    warnings.extend(separated(estimates, fit.formula.is_some()));
    warnings.extend(withheld(estimates));
    warnings.extend(few_events(estimates).filter(|_| fit.has_inference()));
    warnings.into_iter().map(Note::new).collect()
}

fn with_status(estimates: &Estimates, status: Status) -> Vec<&Term> {
    let features = estimates.terms.iter().filter(|term| term.column.is_some() && !term.is_constant);
    features.filter(|term| term.status == status).collect()
}

fn aliased(estimates: &Estimates) -> Vec<String> {
    let has_twin = |term: &&Term| {
        let mut alices = estimates.terms.iter().filter(|other| other.party == "alice");
        term.party == "bob" && alices.any(|other| same_name(&other.name, &term.name))
    };
    let (twins, others): (Vec<&Term>, Vec<&Term>) =
        with_status(estimates, Status::Aliased).into_iter().partition(has_twin);
    let mut columns = Vec::from_iter(twins.iter().flat_map(|term| &term.column));
    columns.dedup();
    let mut warnings = Vec::from_iter(columns.into_iter().map(|column| {
        format!(
            "Alice and Bob both hold `{column}`, so Alice's copy has the estimate and Bob's none"
        )
    }));
    if !others.is_empty() {
        warnings.push(format!(
            "no estimate for {}, which can be worked out from the terms before it. As in R's glm, \
             the table is that of the model without it, and those earlier terms carry its effect",
            listed(&others)
        ));
    }
    warnings
}

fn separated(estimates: &Estimates, has_formula: bool) -> Vec<String> {
    let choice = if has_formula { "relevel".into() } else { REFERENCE.to_string() };
    let (all, penalty) = (with_status(estimates, Status::Separated), L2.set_to(0.01));
    let columns = all.chunk_by(|a, b| (a.party, &a.column) == (b.party, &b.column));
    let warnings = columns.map(|terms| {
        let names = listed(terms);
        let Some(reference) = estimates.reference_of(terms[0]) else {
            return format!(
                "no finite estimate for {names}, which alone or with other terms tells the class \
                 of some rows without fail: check that it is not a result of the outcome, or add \
                 a penalty such as {penalty}"
            );
        };
        let is_sibling =
            |term: &&Term| (term.party, &term.column) == (terms[0].party, &terms[0].column);
        let is_whole_column = estimates.terms.iter().filter(is_sibling).count() == terms.len();
        if is_whole_column && estimates.terms[0].status == Status::Separated {
            return format!(
                "no finite estimate for {names}, most likely because the reference category \
                 `{}` has rows of only one class: choose another with {choice}, or add a \
                 penalty such as {penalty}",
                reference.value
            );
        }
        format!(
            "no finite estimate for {names}, most likely a category whose rows have only one \
             class: merge it with another, or add a penalty such as {penalty}. The other terms \
             are not affected"
        )
    });
    warnings.collect()
}

fn withheld(estimates: &Estimates) -> Option<String> {
    let terms = with_status(estimates, Status::Withheld);
    (!terms.is_empty()).then(|| {
        format!(
            "withheld the estimate for {}, which would show a count under the owners' `min_cell_rows`, by \
             itself or by subtraction. The other estimates are those of the whole model. To see it, merge rare categories",
            listed(&terms)
        )
    })
}

fn few_events(estimates: &Estimates) -> Option<String> {
    let events = estimates.events?;
    let rarer = events.min(estimates.observations - events);
    let terms = estimates.parameters.saturating_sub(1);
    (rarer < EVENTS_PER_TERM * terms as f64).then(|| {
        format!(
            "too few events: the rarer class has {rarer:.0} for {terms} term{}. With under \
             {EVENTS_PER_TERM} for each, estimates tend to be too large and intervals unreliable. \
             Use fewer columns, or {L2}",
            if terms == 1 { "" } else { "s" }
        )
    })
}

fn listed(terms: &[&Term]) -> String {
    let names = terms.iter().take(MOST_LISTED).map(|term| match term.party {
        "alice" => format!("Alice's `{}`", term.name),
        "bob" => format!("Bob's `{}`", term.name),
        _ => format!("`{}`", term.name),
    });
    let names = Vec::from_iter(names).join(", ");
    match terms.len().saturating_sub(MOST_LISTED) {
        0 => names,
        more => format!("{names} and {more} more"),
    }
}

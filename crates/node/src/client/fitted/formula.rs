//! The lines of a formula's table. Each owner names its own categories, and only the client puts them
//! together.

use eva_core::{Absence, Fitted, TermStatus};
use eva_data::CodedColumn;

use super::layout::{Layout, Line, is_withheld};
use crate::common::failure::{Result, inconsistent};
use crate::common::fitting::Fitting;
use crate::common::formula::{FormulaFacts, plan_of};
use crate::common::request::Split;

/// Each term, with its party and the names of its columns.
pub fn terms_of(
    fitting: &Fitting,
    split: Split,
    [alice, bob]: [&FormulaFacts; 2],
) -> Result<Vec<(&'static str, CodedColumn)>> {
    let is_stacked = split == Split::Horizontal;
    let do_agree = match is_stacked {
        true => alice.labels == bob.labels && alice.offered.columns[0] == bob.offered.columns[1],
        false => alice.shapes == bob.shapes && alice.offered == bob.offered,
    };
    let differing = || inconsistent("the owners describe different formulas");
    let labels = [&alice.labels[..], if is_stacked { &[] } else { &bob.labels }];
    let plan = plan_of(fitting, &alice.offered).ok().filter(|_| do_agree).ok_or_else(differing)?;
    let layout = plan.layout([&alice.shapes[0], &alice.shapes[1]]).map_err(|_| differing())?;
    let mut names = plan.names(&layout, labels).ok_or_else(differing)?.into_iter();
    let (terms, references) = (plan.terms(), plan.references(labels));
    let named = layout.columns().chunk_by(|a, b| a.term == b.term).map(|columns| {
        let party = match columns[0].factors {
            [Some(_), None] if !is_stacked => "alice",
            [None, Some(_)] => "bob",
            _ => "both",
        };
        let (term, features) = (columns[0].term, names.by_ref().take(columns.len()).collect());
        (
            party,
            CodedColumn {
                name: terms[term].clone(),
                features,
                reference: references[term].clone(),
            },
        )
    });
    Ok(named.collect())
}

impl<'a> Layout<'a> {
    /// As in R, a category that no row has is in no term, and an empty cell of an interaction has a
    /// line with no estimate.
    pub fn of_formula(
        fitted: &'a Fitted,
        terms: &'a [(&'static str, CodedColumn)],
    ) -> Result<Self> {
        let is_column = |term: &&eva_core::Term| term.absence != Some(Absence::Offset);
        let features = terms.iter().map(|(_, term)| term.features.len()).sum();
        let (mut layout, found) =
            Layout::start(fitted.terms.iter().filter(is_column).collect(), features)?;
        let mut found = found.into_iter();
        let mut absent = Vec::new();
        for (party, term) in terms {
            let (column, earlier_lines) = (Some(term.name.as_str()), layout.lines.len());
            for (name, found) in term.features.iter().zip(&mut found) {
                let is_empty = found.absence.is_some() && !is_withheld(found);
                let between_colons = format!(":{name}:");
                // Rare categories have lost their names, and one line stands for them all.
                let is_twin = |own: &Line| own.name == name && own.found.is_some_and(is_withheld);
                if is_withheld(found) && layout.lines[earlier_lines..].iter().any(is_twin) {
                    continue;
                }
                if is_empty && term.reference.is_some() {
                    absent.push(between_colons);
                } else if found.value.is_some()
                    || is_withheld(found)
                    || !absent.iter().any(|own| between_colons.contains(own))
                {
                    layout.warnings.extend(
                        is_empty.then(|| format!("no row has `{name}`, so it has no estimate")),
                    );
                    layout.lines.push(Line {
                        party,
                        name,
                        column,
                        found: Some(found).filter(|_| !is_empty),
                    });
                }
            }
            layout.explain(party, term, earlier_lines);
            layout
                .references
                .extend(term.reference.as_deref().map(|value| (*party, term.name.as_str(), value)));
        }
        Ok(layout)
    }

    /// Speaks of a term of categories whose lines, which follow the `earlier` ones, would mislead.
    fn explain(&mut self, party: &'static str, term: &'a CodedColumn, earlier: usize) {
        let (Some(reference), name) = (&term.reference, term.name.as_str()) else { return };
        match self.lines[earlier..].last() {
            None => {
                self.warnings.push(format!(
                    "`{name}` is constant in the rows that are used, so it has no estimate"
                ));
                self.lines.push(Line { party, name, column: Some(name), found: None });
            }
            // An owner chooses the reference from its own rows, and the other's may leave none of it.
            Some(Line { name: last, found: Some(found), .. })
                if found.status == TermStatus::Aliased && !is_withheld(found) =>
            {
                self.warnings.push(format!(
                    "if none of the rows that are used has `{name}={reference}`, the other categories are \
                     compared with `{last}` instead: choose the reference with relevel"
                ));
            }
            Some(_) => {}
        }
    }
}

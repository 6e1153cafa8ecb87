//! Which lines the table has. After a hidden join not every feature is a term: the protocol has
//! chosen the references and pooled the rare categories, and tells only the client.

use eva_core::{Absence, Fitted, Term};
use eva_data::{CodedColumn, POOL};

use crate::common::failure::{Result, inconsistent};

/// The name of the first term.
const INTERCEPT: &str = "(intercept)";

pub struct Layout<'a> {
    pub lines: Vec<Line<'a>>,
    /// Each with its party and its column.
    pub references: Vec<(&'static str, &'a str, &'a str)>,
    pub warnings: Vec<String>,
}

pub struct Line<'a> {
    pub party: &'static str,
    pub name: &'a str,
    pub column: Option<&'a str>,
    /// Absent for a constant column.
    pub found: Option<&'a Term>,
}

pub fn is_withheld(term: &Term) -> bool {
    term.absence == Some(Absence::Withheld)
}

impl<'a> Layout<'a> {
    /// `columns` come with their owners, in the order of the fitted terms.
    pub fn of(fitted: &'a Fitted, columns: &[(&'static str, &'a CodedColumn)]) -> Result<Self> {
        let features = columns.iter().map(|(_, column)| column.features.len()).sum();
        let (mut layout, terms) = Layout::start(fitted.terms.iter().collect(), features)?;
        let mut terms = terms.into_iter();
        for &(party, column) in columns {
            let features = column.features.iter().map(String::as_str).zip(&mut terms);
            layout.add(party, column, features.collect());
        }
        Ok(layout)
    }

    /// The intercept's line, and the terms after it, which must be as many as the `features`.
    pub(super) fn start(
        mut terms: Vec<&'a Term>,
        features: usize,
    ) -> Result<(Self, Vec<&'a Term>)> {
        if 1 + features != terms.len() {
            return Err(inconsistent("the names do not fit the estimates"));
        }
        let intercept =
            Line { party: "both", name: INTERCEPT, column: None, found: Some(terms.remove(0)) };
        Ok((Layout { lines: vec![intercept], references: Vec::new(), warnings: Vec::new() }, terms))
    }

    fn add(
        &mut self,
        party: &'static str,
        column: &'a CodedColumn,
        features: Vec<(&'a str, &'a Term)>,
    ) {
        let name = column.name.as_str();
        let categories = |absence| {
            let absent = features.iter().filter(move |(_, term)| term.absence == Some(absence));
            absent.filter_map(|&(feature, _)| feature.strip_prefix(name)?.strip_prefix('='))
        };
        let line = |term_name, found| Line { party, name: term_name, column: Some(name), found };
        let terms = Vec::from_iter(
            features.iter().filter(|(_, term)| term.absence.is_none() || is_withheld(term)),
        );
        let owner = if party == "alice" { "Alice" } else { "Bob" };
        if categories(Absence::Pooled).any(|category| category != POOL) {
            self.warnings.push(format!(
                "{owner}: pooled the categories of `{name}` that few of the joined rows have"
            ));
        }
        if terms.is_empty() {
            if !features.is_empty() {
                self.warnings.push(format!(
                    "{owner}: `{name}` is constant in the joined rows, so it has no estimate"
                ));
            }
            return self.lines.push(line(name, None));
        }
        self.lines.extend(terms.into_iter().map(|&(feature, term)| line(feature, Some(term))));
        let reference = categories(Absence::Reference).next().or(column.reference.as_deref());
        self.references.extend(reference.map(|value| (party, name, value)));
    }
}

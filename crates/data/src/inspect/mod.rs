//! Showing an owner how a file will be read.

use std::{collections::HashMap, fmt};

use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use crate::{
    ColumnChoices, Error, LabelCoding, Preparation, Profile, Scale, Table,
    limits::check_features,
    prepare::{
        categories,
        survey::{Content, Finding, choose, survey},
    },
    read::header::Column,
    text::{counted, listed, printable, quoted, same_name},
};

/// How a table will be read, and all that is wrong with it. It holds cell values, so it is for
/// the table's owner only.
#[derive(Serialize)]
pub struct Inspection {
    format: String,
    header_row: usize,
    rows: usize,
    features: usize,
    columns: Vec<ColumnReport>,
    notes: Vec<String>,
    problems: Vec<Problem>,
}

#[derive(Serialize)]
struct ColumnReport {
    name: String,
    treatment: &'static str,
    gaps: Option<usize>,
    values: String,
}

#[derive(Serialize)]
struct Problem {
    message: String,
    detail: Option<String>,
}

/// Judges every column as training on all the rows would.
pub fn inspect(
    table: &Table,
    choices: &ColumnChoices,
    id: Option<&str>,
    label: Option<&str>,
    positive: Option<&str>,
) -> Inspection {
    let rows: Vec<usize> = (0..table.rows()).collect();
    let mut inspection = Inspection {
        format: format!("{}, decimal {}", table.source.describe(), table.notation.decimal),
        header_row: table.header.row,
        rows: rows.len(),
        features: 0,
        columns: Vec::new(),
        notes: notes(table, choices),
        problems: Vec::new(),
    };
    let ids = id.and_then(|id| inspection.record(table.ids(id)));
    let coding = label.and_then(|label| {
        let classes = inspection.record(table.classes(label, &rows))?;
        inspection.record(LabelCoding::new(label, classes, positive))
    });
    let exclude: Vec<&str> = id.into_iter().chain(label).collect();
    let findings = survey(table, &rows, &choose(table, choices, &exclude));
    let mut findings: HashMap<_, _> =
        findings.into_iter().map(|f| (f.column.position, f)).collect();
    for column in &table.header.columns {
        let is = |name: Option<&str>| name.is_some_and(|name| same_name(name, &column.name));
        let report = match findings.remove(&column.position) {
            Some(finding) => inspection.report(finding),
            None if is(id) => {
                let values = ids.as_ref().map(|ids| counted(ids.len(), "distinct ID"));
                ColumnReport::new(column, "ID", values)
            }
            None if is(label) => {
                ColumnReport::new(column, "label", coding.as_ref().map(LabelCoding::describe))
            }
            None => ColumnReport::new(column, "dropped", None),
        };
        inspection.columns.push(report);
    }
    inspection.record(check_features(inspection.features));
    inspection
}

fn notes(table: &Table, choices: &ColumnChoices) -> Vec<String> {
    let ColumnChoices { columns, drop, categorical, numeric } = choices;
    let named = [columns, drop, categorical, numeric].into_iter().flatten();
    let absent = named.filter(|name| !table.has_column(name));
    let index = table.header.has_index.then(|| "the unnamed index column is skipped".to_owned());
    let absent = absent.map(|name| format!("this file has no column {}", quoted(name)));
    index.into_iter().chain(absent).collect()
}

impl Inspection {
    /// Whether no problem was found.
    pub fn is_usable(&self) -> bool {
        self.problems.is_empty()
    }

    fn report(&mut self, Finding { column, gaps, content }: Finding) -> ColumnReport {
        let described = content.and_then(|content| {
            let description = describe(&content);
            let alone = vec![(column.name.as_str(), content)];
            let preparation =
                Preparation::fit(Profile::from_contents(alone, self.rows, Scale::Standard)?)?;
            self.features += preparation.feature_names().len();
            Ok(description)
        });
        let (treatment, values) = self.record(described).unzip();
        let treatment = treatment.unwrap_or("refused");
        ColumnReport { gaps: Some(gaps), ..ColumnReport::new(column, treatment, values) }
    }

    fn record<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        let problem =
            |e: Error| Problem { message: e.to_string(), detail: e.detail().map(String::from) };
        result.map_err(|error| self.problems.push(problem(error))).ok()
    }
}

fn describe(content: &Content) -> (&'static str, String) {
    let shown = |x: f64| format!("{x:?}").trim_end_matches(".0").to_owned();
    match content {
        Content::Empty => ("empty", String::new()),
        Content::Numbers { moments, as_days } => (
            if *as_days { "days" } else { "number" },
            format!("{} to {}", shown(moments.min), shown(moments.max)),
        ),
        Content::Categories(counts) => {
            ("categories", listed(categories::joined(counts).into_keys(), 6))
        }
    }
}

impl ColumnReport {
    fn new(column: &Column, treatment: &'static str, values: Option<String>) -> Self {
        Self {
            name: column.name.clone(),
            treatment,
            gaps: None,
            values: values.unwrap_or_default(),
        }
    }
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Format: {}, header in row {}", self.format, self.header_row)?;
        let (rows, columns) = (counted(self.rows, "row"), counted(self.columns.len(), "column"));
        writeln!(f, "Size:   {rows}, {columns}, {}\n", counted(self.features, "feature"))?;
        let names: Vec<String> = self.columns.iter().map(|each| printable(&each.name)).collect();
        let width = names.iter().map(|name| name.width()).fold("Column".len(), usize::max);
        let mut line = |name: &str, treatment: &str, gaps: &str, values: &str| {
            let padding = " ".repeat(width - name.width());
            let line = format!("{name}{padding}  {treatment:<10}  {gaps:>7}  {values}");
            writeln!(f, "{}", line.trim_end())
        };
        line("Column", "Read as", "Missing", "Values")?;
        for (name, column) in names.iter().zip(&self.columns) {
            let gaps = column.gaps.map(|gaps| gaps.to_string()).unwrap_or_default();
            line(name, column.treatment, &gaps, &column.values)?;
        }
        writeln!(f)?;
        for note in &self.notes {
            writeln!(f, "Note: {note}")?;
        }
        if self.is_usable() {
            return write!(f, "No problems found.");
        }
        write!(f, "{}:", counted(self.problems.len(), "problem"))?;
        for problem in &self.problems {
            write!(f, "\n- {}", problem.message)?;
            if let Some(detail) = &problem.detail {
                write!(f, "\n  ({detail})")?;
            }
        }
        Ok(())
    }
}

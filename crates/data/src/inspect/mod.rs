//! Showing an owner how a file will be read.

mod display;
mod hints;

use std::collections::HashMap;

use serde::Serialize;

use crate::{
    ClassNames, ColumnChoices, Error, Gaps, LabelCoding, LinkCounts, Needs, Note, Preparation,
    Profile, Reader, Scale, Table,
    limits::check_features,
    prepare::{
        categories,
        notices::notices,
        only_gaps,
        survey::{Content, Finding, choose, survey},
    },
    read::{Source, header::Column},
    settings::ENCODING,
    text::{counted, listed, quoted, same_name},
};

/// The columns that are not features, and how the label is read.
#[derive(Default)]
pub struct Roles<'a> {
    /// The ID's column or columns.
    pub id: Option<&'a str>,
    /// The label's column.
    pub label: Option<&'a str>,
    /// Its classes.
    pub classes: ClassNames,
    /// Whether rows of neither class are left out.
    pub skip_unlabelled: bool,
}

/// How a table will be read, and all that is wrong with it. It holds cell values, so it is for
/// the table's owner only.
#[derive(Serialize)]
pub struct Inspection {
    format: String,
    header_row: usize,
    rows: usize,
    features: usize,
    columns: Vec<ColumnReport>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    links: Vec<LinkReport>,
    notes: Vec<Note>,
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
struct LinkReport {
    rule: String,
    #[serde(flatten)]
    counts: LinkCounts,
}

#[derive(Serialize)]
struct Problem {
    message: Note,
    detail: Option<String>,
}

/// Judges every column as training on all the rows would.
pub fn inspect(table: &Table, choices: &ColumnChoices, roles: &Roles) -> Inspection {
    let mut inspection = Inspection {
        format: format!("{}, decimal {}", table.source.describe(), table.notation.decimal),
        header_row: table.header.row,
        rows: table.rows(),
        features: 0,
        columns: Vec::new(),
        links: Vec::new(),
        notes: notes(table, choices, roles),
        problems: Vec::new(),
    };
    let key = roles.id.map(|id| table.key_columns(id)).unwrap_or_default();
    let exclude: Vec<&str> = key.iter().map(String::as_str).chain(roles.label).collect();
    let rows = inspection.rows_that_stay(table, table.chosen_columns(choices, &exclude), roles);
    let ids = roles.id.and_then(|id| inspection.record(table.ids(id)));
    inspection.try_links(table, choices);
    let linking = Vec::from_iter(choices.link.iter().flat_map(|rule| rule.columns()));
    let coding = roles.label.and_then(|label| {
        let classes = inspection.record(table.classes(label, &rows))?;
        inspection.record(LabelCoding::named(label, classes, &roles.classes))
    });
    let findings = survey(table, &rows, &choose(table, choices, &exclude));
    inspection.remark(notices(table, &rows, choices, &findings));
    inspection.remark(findings.iter().flat_map(|each| hints::about_column(table, &rows, each)));
    match &ids {
        Some(ids) => inspection.remark(hints::about_ids(ids)),
        None if is_by_position(choices, roles) => inspection.remark(hints::about_unused_key(table)),
        None => {}
    }
    let mut findings: HashMap<_, _> =
        findings.into_iter().map(|f| (f.column.position, f)).collect();
    for column in &table.header.columns {
        let is = |name: &str| same_name(name, &column.name);
        let report = match findings.remove(&column.position) {
            Some(finding) => inspection.report(table, rows.len(), finding),
            None if key.iter().any(|name| is(name)) => {
                let values = ids.as_ref().map(|ids| counted(ids.len(), "distinct ID"));
                ColumnReport::new(column, "ID", values)
            }
            None if roles.label.is_some_and(is) => {
                ColumnReport::new(column, "label", coding.as_ref().map(LabelCoding::describe))
            }
            None if linking.iter().any(|name| is(name)) => ColumnReport::new(column, "link", None),
            None => ColumnReport::new(column, "dropped", None),
        };
        inspection.columns.push(report);
    }
    inspection.record(check_features(inspection.features));
    inspection
}

impl Table {
    /// The columns that become features.
    pub fn chosen_columns(&self, choices: &ColumnChoices, exclude: &[&str]) -> Vec<String> {
        choose(self, choices, exclude).iter().map(|each| each.column.name.clone()).collect()
    }

    /// Judges the chosen columns, for a job that has failed already and should say all that is
    /// wrong. An empty column is no problem if the other owner's rows may fill it.
    pub fn column_problems(
        &self,
        rows: &[usize],
        choices: &ColumnChoices,
        exclude: &[&str],
        may_be_empty: bool,
    ) -> Vec<Error> {
        let findings = survey(self, rows, &choose(self, choices, exclude));
        let problem = |finding: Finding| match finding.content {
            Ok(Content::Empty) if !may_be_empty => Some(only_gaps(&finding.column.name)),
            content => content.err(),
        };
        findings.into_iter().filter_map(problem).collect()
    }
}

fn is_by_position(choices: &ColumnChoices, roles: &Roles) -> bool {
    roles.id.is_none() && choices.link.is_empty()
}

fn notes(table: &Table, choices: &ColumnChoices, roles: &Roles) -> Vec<Note> {
    let absent = choices
        .named_columns()
        .chain(table.values.named_columns())
        .filter(|name| !table.has_column(name));
    let index = table
        .header
        .index
        .map(|index| index.warning().unwrap_or("the unnamed index column is skipped".into()));
    let absent = absent.map(|name| format!("this file has no column {}", quoted(name)));
    let guess = matches!(table.source, Source::Text { guessed_encoding: true, .. })
        .then(|| format!("the encoding is a guess; give {ENCODING} if accents look wrong"));
    let unmatched = table.codes().into_iter().filter(|code| !code.is_matched);
    let skipped = table.skipped_rows_note(is_by_position(choices, roles));
    [guess, index, skipped, table.cut_line_note()]
        .into_iter()
        .flatten()
        .chain(absent)
        .map(Note::new)
        .chain(unmatched.map(|code| code.warning(true)))
        .collect()
}

impl Inspection {
    /// Whether no problem was found.
    pub fn is_usable(&self) -> bool {
        self.problems.is_empty()
    }

    /// What would fail a job.
    pub fn problems(&self) -> impl Iterator<Item = &str> {
        self.problems.iter().map(|problem| &*problem.message)
    }

    /// What a person should look at.
    pub fn notes(&self) -> Vec<String> {
        self.notes.iter().map(Note::to_string).collect()
    }

    /// The same, with each option as `reader` knows it.
    pub fn worded(mut self, reader: Reader) -> Inspection {
        let problems = self.problems.iter_mut().map(|problem| &mut problem.message);
        for note in self.notes.iter_mut().chain(problems) {
            *note = Note::new(note.worded(reader));
        }
        self
    }

    fn try_links(&mut self, table: &Table, choices: &ColumnChoices) {
        for rule in &choices.link {
            let Some(keys) = self.record(table.link_keys(rule)) else { continue };
            if 2 * keys.counts.unique < keys.counts.usable {
                self.notes.push(Note::new(format!(
                    "most rows share their key for the rule {} with another row, so it may link \
                     different people; give it more parts",
                    quoted(&rule.to_string())
                )));
            }
            self.links.push(LinkReport { rule: rule.to_string(), counts: keys.counts });
        }
    }

    fn rows_that_stay(
        &mut self,
        table: &Table,
        mut used: Vec<String>,
        roles: &Roles,
    ) -> Vec<usize> {
        let drops_gaps = table.values.gaps == Some(Gaps::Drop);
        used.retain(|_| drops_gaps);
        let classes =
            if roles.skip_unlabelled { roles.classes.clone() } else { Default::default() };
        let label = roles.label.filter(|_| drops_gaps || roles.skip_unlabelled);
        let needs = Needs { filled: used, label: label.map(|label| (label, classes)) };
        let left_out = self.record(table.left_out(&needs)).unwrap_or_default();
        self.notes.extend(left_out.notes.iter().map(Note::new));
        (0..table.rows()).filter(|row| left_out.rows.binary_search(row).is_err()).collect()
    }

    fn remark(&mut self, notices: impl IntoIterator<Item = Error>) {
        for notice in notices {
            let detail = notice.detail().map(|detail| format!(" ({detail})")).unwrap_or_default();
            self.notes
                .extend(notice.into_notes().into_iter().map(|note| note.followed_by(&detail)));
        }
    }

    fn report(&mut self, table: &Table, rows: usize, finding: Finding) -> ColumnReport {
        let Finding { column, gaps, content } = finding;
        let flags_gaps = table.values.gaps == Some(Gaps::Flag);
        let described = content.and_then(|content| {
            let description = describe(&content);
            let alone = vec![(column.name.as_str(), content)];
            let preparation = Preparation::fit(Profile::from_contents(
                alone,
                rows,
                Scale::Standard,
                flags_gaps,
            )?)?;
            self.features += preparation.feature_names().len();
            Ok(description)
        });
        let (treatment, values) = self.record(described).unzip();
        let treatment = treatment.unwrap_or("refused");
        ColumnReport { gaps: Some(gaps), ..ColumnReport::new(column, treatment, values) }
    }

    fn record<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        let error = match result {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        let mut detail = error.detail().map(String::from);
        for message in error.into_notes() {
            if self.problems.iter().all(|problem| problem.message != message) {
                self.problems.push(Problem { message, detail: detail.take() });
            }
        }
        None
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

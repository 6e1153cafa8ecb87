//! A study's tables as a reader sees them, rounded, for a terminal and for the report alike.

use super::{Description, Study};
use crate::client::fitted::text::p_value;
use crate::client::fitted::{JointTest, Reference, Term, significant};
use crate::client::performance::Performance;

const WITHHELD: &str = "withheld";
/// More would not fit across a page.
const MOST_SIDE_BY_SIDE: usize = 4;

/// A table of texts.
pub struct Grid {
    /// What it shows.
    pub title: String,
    /// One for the rows' names, and one for each cell.
    pub headings: Vec<String>,
    /// Its body.
    pub rows: Vec<GridRow>,
    /// What goes under it.
    pub note: String,
}

/// One row of a [`Grid`].
pub struct GridRow {
    /// What it is about.
    pub name: String,
    /// Whether it belongs to the last row that is not.
    pub is_indented: bool,
    /// It may have fewer than there are headings.
    pub cells: Vec<String>,
}

/// The odds ratios of one column of a table: each line's variable, its name and its cell.
type Ratios = Vec<(String, String, String)>;

fn row(
    name: impl Into<String>,
    is_indented: bool,
    cells: impl IntoIterator<Item = String>,
) -> GridRow {
    GridRow { name: name.into(), is_indented, cells: cells.into_iter().collect() }
}

/// As `12,345`.
pub(crate) fn count(rows: Option<usize>) -> String {
    let Some(digits) = rows.map(|own| own.to_string()) else { return WITHHELD.into() };
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    Vec::from_iter(groups).join(",")
}

fn decimals(number: Option<f64>, places: usize) -> String {
    number.map_or("-".into(), |number| format!("{number:.places$}"))
}

impl Study {
    /// The flow of participants.
    pub fn flow_grid(&self) -> Grid {
        let flow = &self.flow;
        let line = |name: String, is_indented, rows| row(name, is_indented, [count(rows)]);
        let mut rows = vec![
            line("In Alice's file".into(), false, Some(flow.alice_rows)),
            line("In Bob's file".into(), false, Some(flow.bob_rows)),
            line("In both".into(), false, flow.matched),
        ];
        rows.extend(
            flow.links.iter().map(|own| line(format!("linked by {}", own.rule), true, own.rows)),
        );
        rows.extend(
            flow.left_out
                .iter()
                .map(|own| line(format!("left out: {}", own.why()), true, own.rows)),
        );
        rows.push(line("In the study".into(), false, Some(flow.rows)));
        rows.push(line(format!("with {}", self.outcome()), true, Some(flow.events)));
        Grid {
            title: "Participants".into(),
            headings: vec![String::new(), "Rows".into()],
            rows,
            note: String::new(),
        }
    }

    /// The event, as `readmit=1`.
    pub(crate) fn outcome(&self) -> String {
        self.event.as_ref().map_or(self.label.clone(), |event| format!("{}={event}", self.label))
    }

    /// Table 1, unless the plan describes nothing.
    pub fn describe_grid(&self) -> Option<Grid> {
        let (all, events) = (self.flow.rows, self.flow.events);
        let counted = |rows: Option<usize>, with_event: Option<usize>| {
            let others = rows.zip(with_event).map(|(rows, events)| rows.saturating_sub(events));
            [(rows, all), (others, all - events), (with_event, events)].map(|(part, whole)| {
                match part {
                    Some(part) => format!(
                        "{} ({:.1}%)",
                        count(Some(part)),
                        100.0 * part as f64 / whole as f64
                    ),
                    None => WITHHELD.into(),
                }
            })
        };
        let mut rows = Vec::new();
        for lines in self.describe.chunk_by(|a, b| a.column == b.column) {
            let first = &lines[0];
            rows.push(match first.level {
                Some(_) => row(&first.column, false, []),
                None if first.is_binary => row(
                    format!("{} = 1", first.column),
                    false,
                    counted(first.ones, first.ones_events),
                ),
                None => row(format!("{}, mean (SD)", first.column), false, moments(first)),
            });
            rows.extend(lines.iter().filter_map(|own| {
                Some(row(own.level.as_ref()?, true, counted(own.rows, own.events)))
            }));
            rows.extend(
                (first.gaps != Some(0))
                    .then(|| row("missing", true, counted(first.gaps, first.gaps_events))),
            );
        }
        let groups =
            [("All".into(), all), ("No event".into(), all - events), (self.outcome(), events)];
        let groups =
            groups.map(|(name, rows): (String, _)| format!("{name} (n = {})", count(Some(rows))));
        let note = format!(
            "Percentages are of all rows in a column, missing ones included.{}",
            self.note_on_withholding(&rows)
        );
        let headings = [String::new()].into_iter().chain(groups).collect();
        (!rows.is_empty()).then(|| Grid {
            title: "Characteristics by outcome".into(),
            headings,
            rows,
            note,
        })
    }

    /// Weights of evidence, if the plan describes any categories.
    pub fn evidence_grid(&self) -> Option<Grid> {
        let mut rows = Vec::new();
        let has_counts = |lines: &&[Description]| lines[0].level.is_some() || lines[0].is_binary;
        for lines in self.describe.chunk_by(|a, b| a.column == b.column).filter(has_counts) {
            rows.push(row(
                &lines[0].column,
                false,
                [String::new(), String::new(), decimals(lines[0].information_value, 3)],
            ));
            rows.extend(lines.iter().map(|own| {
                let counts = if own.is_binary {
                    own.ones.zip(own.ones_events)
                } else {
                    own.rows.zip(own.events)
                };
                let rate = |(rows, events): (usize, usize)| {
                    format!("{:.1}%", 100.0 * events as f64 / rows.max(1) as f64)
                };
                row(
                    own.level.as_deref().unwrap_or("1"),
                    true,
                    [counts.map_or(WITHHELD.into(), rate), decimals(own.share.woe, 3)],
                )
            }));
        }
        let headings =
            ["", "Event rate", "Weight of evidence", "Information value"].map(String::from).into();
        let note = "A weight above zero means fewer events than overall. In the information value, missing rows are \
            one group, and those that are withheld another.";
        (!rows.is_empty()).then(|| Grid {
            title: "Weight of evidence".into(),
            headings,
            rows,
            note: note.into(),
        })
    }

    /// Crude odds ratios beside each model's.
    pub fn ratio_grids(&self) -> Vec<Grid> {
        let crude = (!self.crude.is_empty())
            .then(|| ("Crude".to_owned(), ratios(&self.crude, &self.crude_references, &[])));
        let models = self.models.iter().filter_map(|model| {
            let (own, rows) = (model.fit.as_ref()?.estimates.as_ref()?, model.rows.as_ref()?.rows);
            Some((
                format!("{} (n = {})", model.name, count(Some(rows))),
                ratios(&own.terms[1..], &own.references, &own.joint_tests),
            ))
        });
        let grid = |columns: &[(String, Ratios)]| {
            let rows = side_by_side(columns);
            let note = format!(
                "Each fit leaves out the rows that lack one of its variables. A spline has no single odds ratio.{}",
                self.note_on_withholding(&rows)
            );
            let headings = [String::new()]
                .into_iter()
                .chain(columns.iter().map(|own| own.0.clone()))
                .collect();
            Grid {
                title: format!("Odds ratios for {} (95% intervals)", self.outcome()),
                headings,
                rows,
                note,
            }
        };
        Vec::from_iter(crude.into_iter().chain(models))
            .chunks(MOST_SIDE_BY_SIDE)
            .map(grid)
            .collect()
    }

    /// How well each model predicts, if any has a fit.
    pub fn performance_grid(&self) -> Option<Grid> {
        let mut rows = Vec::new();
        for model in &self.models {
            rows.extend(model.apparent.iter().map(|own| row(&model.name, false, measures(own))));
            let name = format!("cross-validated, {} folds", model.folds.unwrap_or(0));
            rows.extend(model.validation.iter().map(|own| row(&name, true, measures(own))));
        }
        let headings =
            ["", "AUC (95% interval)", "KS", "Brier", "Log loss", "Calibration slope", "Intercept"];
        let note =
            "A model's first line is for the rows that it was fitted to, and so flatters it.";
        (!rows.is_empty()).then(|| Grid {
            title: "Performance".into(),
            headings: headings.map(String::from).into(),
            rows,
            note: note.into(),
        })
    }

    fn note_on_withholding(&self, rows: &[GridRow]) -> String {
        match rows.iter().flat_map(|own| &own.cells).any(|cell| cell == WITHHELD) {
            true => format!(
                " What is withheld would show a count under {}, by itself or by subtraction.",
                self.min_cell_rows
            ),
            false => String::new(),
        }
    }
}

fn moments(line: &Description) -> [String; 3] {
    [
        (line.mean, line.sd),
        (line.mean_non_events, line.sd_non_events),
        (line.mean_events, line.sd_events),
    ]
    .map(|own| match own {
        (Some(mean), Some(sd)) if line.sd.is_some_and(|all| (1e-4..1e9).contains(&all)) => {
            let places = (2.0 - line.sd.unwrap_or(sd).log10().floor()).max(0.0) as usize;
            format!("{mean:.places$} ({sd:.places$})")
        }
        (Some(mean), Some(sd)) => format!("{} ({})", significant(mean, 4), significant(sd, 3)),
        _ => WITHHELD.into(),
    })
}

fn measures(found: &Performance) -> [String; 6] {
    let own = &found.metrics.usual;
    let interval =
        own.auc_ci_low.zip(own.auc_ci_high).map(|(low, high)| format!(" ({low:.3} to {high:.3})"));
    [
        decimals(own.auc, 3) + &interval.unwrap_or_default(),
        decimals(own.ks, 3),
        decimals(Some(own.brier), 3),
        decimals(Some(own.log_loss), 3),
        decimals(found.metrics.calibration_slope, 2),
        decimals(found.metrics.calibration_intercept, 2),
    ]
}

fn ratios(terms: &[Term], references: &[Reference], tests: &[JointTest]) -> Ratios {
    let mut lines = Vec::new();
    for terms in terms.chunk_by(|a, b| a.column == b.column) {
        let column = terms[0].column.clone().unwrap_or_default();
        if let Some(test) = terms[0].spline_test(tests) {
            lines.push((column.clone(), column, format!("joint p {}", p_value(test.p_value))));
            continue;
        }
        let reference =
            terms[0].reference_in(references).map(|own| format!("{column}={}", own.value));
        lines.extend(reference.map(|name| (column.clone(), name, "1 (reference)".into())));
        lines.extend(terms.iter().map(|term| {
            let interval = term.interval().map(|ends| format!(" ({ends})")).unwrap_or_default();
            (
                column.clone(),
                term.title(),
                term.ratio().map_or(term.lack().into(), |ratio| ratio + &interval),
            )
        }));
    }
    lines
}

/// One row for each name, beside the others of its variable.
fn side_by_side(columns: &[(String, Ratios)]) -> Vec<GridRow> {
    let mut rows = Vec::<(&str, GridRow)>::new();
    for (place, (_, lines)) in columns.iter().enumerate() {
        for (variable, name, cell) in lines {
            let is_free = |own: &(_, GridRow)| own.1.name == *name && own.1.cells[place].is_empty();
            let at = rows.iter().position(is_free).unwrap_or_else(|| {
                let at = rows
                    .iter()
                    .rposition(|own| own.0 == variable)
                    .map_or(rows.len(), |last| last + 1);
                rows.insert(at, (variable, row(name, false, vec![String::new(); columns.len()])));
                at
            });
            rows[at].1.cells[place] = cell.clone();
        }
    }
    rows.into_iter().map(|own| own.1).collect()
}

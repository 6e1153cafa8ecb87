//! Filling the matrix.

use std::{collections::HashMap, fmt};

use ndarray::Array2;
use rayon::prelude::*;

use super::{
    TASK_ROWS,
    categories::spelling,
    levels::Levels,
    preparation::{Encoding, Input, Preparation, Scaling},
    tally::Wanted,
};
use crate::{
    Note, Table,
    cell::{Cell, Flaw, GAP_CATEGORY},
    error::{Error, refuse},
    limits::{MAX_CELL_BYTES, check_features, check_shape},
    read::{Source, header::Column},
    settings::ENCODING,
    table::{Route, Routes},
    text::{counted, quoted, trimmed},
};

/// A table's rows as a model takes them.
pub struct Prepared {
    /// One row for each row asked for, in standard layout.
    pub matrix: Array2<f64>,
    /// What was filled in or not recognised. Holds counts and column names, but no cell value.
    pub notes: Vec<Note>,
    /// Whether gaps were filled although no setting asked for that.
    pub is_filled_unasked: bool,
}

impl fmt::Debug for Prepared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Prepared({:?}, {:?})", self.matrix.dim(), self.notes)
    }
}

impl Preparation {
    /// The features of `rows`, after a column of ones if asked. The table's columns may come in
    /// any order, and those that the model does not use are ignored.
    pub fn apply(
        &self,
        table: &Table,
        rows: &[usize],
        leading_ones: bool,
    ) -> Result<Prepared, Error> {
        table.check_rows(rows)?;
        let plan = Plan::new(self, table, leading_ones)?;
        let width = plan.owners.len();
        check_shape(rows.len(), width - usize::from(leading_ones))?;
        let mut values = vec![0.0; rows.len() * width];
        let tasks = values.par_chunks_mut(TASK_ROWS * width.max(1)).zip(rows.par_chunks(TASK_ROWS));
        let parts: Vec<_> = tasks.map(|(values, rows)| plan.fill(rows, values)).collect();
        let mut events = vec![Events::default(); plan.steps.len()];
        for part in parts {
            events.iter_mut().zip(part).for_each(|(total, part)| total.add(part));
        }
        Error::all(plan.steps.iter().zip(&events).filter_map(|(step, events)| {
            let stored = table.check_stored(step.column(), rows).err();
            stored.or_else(|| Some(plan.unreadable(events.unreadable?, step)))
        }))?;
        let matrix = Array2::from_shape_vec((rows.len(), width), values);
        let is_filled_unasked =
            table.values.gaps.is_none() && events.iter().any(|each| each.gaps > 0);
        Ok(Prepared {
            matrix: matrix.expect("sized to fit"),
            notes: plan.notes(&events),
            is_filled_unasked,
        })
    }
}

/// A preparation bound to one table's columns.
struct Plan<'a> {
    table: &'a Table,
    routes: Routes,
    steps: Vec<Step<'a>>,
    /// For each column of the matrix, the step that fills it. The column of ones has none.
    owners: Vec<usize>,
    centres: Vec<f64>,
    spreads: Vec<f64>,
}

enum Step<'a> {
    Number { wanted: Wanted<'a>, fill: Option<f64>, has_flag: bool, is_flag_a_term: bool },
    Categories { column: &'a Column, levels: Levels<'a> },
}

/// How many of a column's cells deserve a note.
#[derive(Clone, Copy, Default)]
struct Events {
    gaps: usize,
    unknown: usize,
    respelled: usize,
    /// The earliest row with a cell that cannot be used.
    unreadable: Option<usize>,
}

/// Which category a cell is, if any, and what to note about it.
type Lookup = (Option<usize>, Events);

impl<'a> Plan<'a> {
    fn new(preparation: &'a Preparation, table: &'a Table, ones: bool) -> Result<Self, Error> {
        // The zero that the matrix starts with becomes a one.
        let mut scalings = Vec::from_iter(ones.then_some(Scaling { centre: -1.0, spread: 1.0 }));
        let mut owners = vec![0; scalings.len()];
        let (mut steps, mut routes) = (Vec::new(), Vec::new());
        let find = |input: &Input| table.column(&input.name, "the model needs it");
        Error::all(preparation.columns.iter().filter_map(|input| find(input).err()))?;
        for input in &preparation.columns {
            let column = find(input)?;
            let slot = scalings.len();
            steps.push(match &input.encoding {
                &Encoding::Number { as_days, fill, scaling, flag } => {
                    let wanted = Wanted { column, as_days };
                    scalings.push(scaling);
                    scalings.extend(flag);
                    routes.push((column, wanted.route(slot)));
                    let is_flag_a_term = flag.is_some() && !input.flag_only_fills;
                    Step::Number { wanted, fill, has_flag: flag.is_some(), is_flag_a_term }
                }
                Encoding::Categories(categories) if categories.is_empty() => {
                    refuse!("the model has no categories for column {}", quoted(&input.name))
                }
                Encoding::Categories(categories) => {
                    scalings.extend(categories.iter().map(|category| category.scaling));
                    routes.push((column, Route::Text(slot)));
                    let levels = Levels::new(categories, input.baseline.as_ref());
                    Step::Categories { column, levels }
                }
            });
            owners.resize(scalings.len(), steps.len() - 1);
        }
        table.fetch_together(routes.iter().map(|&(column, _)| column));
        check_features(scalings.len() - usize::from(ones))?;
        let (centres, spreads) = scalings.iter().map(|s| (s.centre, s.spread)).unzip();
        Ok(Self { table, routes: routes.into_iter().collect(), steps, owners, centres, spreads })
    }

    fn fill(&self, rows: &[usize], values: &mut [f64]) -> Vec<Events> {
        let mut events = vec![Events::default(); self.steps.len()];
        let mut seen = HashMap::<(usize, &str), Lookup>::new();
        for (&row, features) in rows.iter().zip(values.chunks_exact_mut(self.owners.len())) {
            self.table.scan(row, &self.routes, features, |slot, cell, features| {
                let owner = self.owners[slot];
                match &self.steps[owner] {
                    Step::Number { wanted, fill, has_flag, .. } => {
                        match (wanted.read(self.table.notation, cell), fill) {
                            (Cell::Number(value), _) => features[slot] = value,
                            (Cell::Gap, Some(fill)) => {
                                features[slot] = *fill;
                                if *has_flag {
                                    features[slot + 1] = 1.0;
                                }
                                events[owner].gaps += 1;
                            }
                            _ => events[owner].refuse(row),
                        }
                    }
                    _ if trimmed(cell).len() > MAX_CELL_BYTES => events[owner].refuse(row),
                    Step::Categories { column, levels } => {
                        let look_up = || self.look_up(column, cell, levels);
                        let (place, noted) = *seen.entry((slot, cell)).or_insert_with(look_up);
                        events[owner].add(noted);
                        if let Some(place) = place {
                            features[slot + place] = 1.0;
                        }
                    }
                }
            });
            if let Some(slot) = self.scale(features) {
                events[self.owners[slot]].refuse(row);
            }
        }
        events
    }

    fn look_up(&self, column: &Column, cell: &str, levels: &Levels) -> Lookup {
        let spelling = spelling(self.table, column, cell);
        let (place, known_as) = levels.find(&spelling);
        let events = Events {
            gaps: usize::from(known_as.is_some() && spelling == GAP_CATEGORY),
            unknown: usize::from(known_as.is_none()),
            respelled: usize::from(known_as.is_some_and(|known| known != spelling)),
            unreadable: None,
        };
        (place, events)
    }

    /// Returns a slot whose number is too large, if there is one.
    fn scale(&self, features: &mut [f64]) -> Option<usize> {
        let mut all_finite = true;
        for ((x, centre), spread) in features.iter_mut().zip(&self.centres).zip(&self.spreads) {
            *x = (*x - centre) / spread;
            all_finite &= x.abs() < f64::INFINITY;
        }
        if all_finite { None } else { features.iter().position(|x| !x.is_finite()) }
    }

    fn unreadable(&self, row: usize, step: &Step) -> Error {
        let cell = self.table.grid.cell(row, step.column().position);
        let complaint = match step {
            Step::Number { wanted, .. } => match wanted.read(self.table.notation, cell) {
                Cell::Number(_) => "the number is too large to scale; correct it".into(),
                _ => wanted.complaint(self.table, row),
            },
            Step::Categories { .. } => Cell::Flawed(Flaw::TooLong).complaint(),
        };
        self.table.cell_error(row, step.column(), &complaint)
    }

    fn notes(&self, events: &[Events]) -> Vec<Note> {
        let mut notes = Vec::from_iter(self.table.cut_line_note());
        if let Source::Text { encoding, guessed_encoding: true, .. } = self.table.source {
            notes.push(format!("read the file as {encoding}; give {ENCODING} if it is not"));
        }
        for (step, total) in self.steps.iter().zip(events) {
            let name = || quoted(&step.column().name);
            if total.gaps > 0 {
                let filling = match step {
                    Step::Number { is_flag_a_term: true, .. } => "the mean, and flagged them",
                    Step::Number { .. } => "the mean",
                    Step::Categories { levels, .. } if levels.is_rare(GAP_CATEGORY) => {
                        "what rare categories count as"
                    }
                    Step::Categories { .. } => "a category of their own",
                };
                let cells = counted(total.gaps, "missing cell");
                notes.push(format!("filled {cells} in {} with {filling}", name()));
            }
            if let (1.., Step::Categories { levels, .. }) = (total.unknown, step) {
                notes.push(format!(
                    "found a {} category in {} of {}, which counts as {}",
                    levels.kind_of_unknown(),
                    counted(total.unknown, "cell"),
                    name(),
                    levels.fate_of_new()
                ));
            }
            if total.respelled > 0 {
                let cells = counted(total.respelled, "cell");
                notes.push(format!("ignored letter case or spacing in {cells} of {}", name()));
            }
        }
        notes.into_iter().map(Note::new).collect()
    }
}

impl Step<'_> {
    fn column(&self) -> &Column {
        match self {
            Self::Number { wanted, .. } => wanted.column,
            Self::Categories { column, .. } => column,
        }
    }
}

impl Events {
    fn add(&mut self, other: Events) {
        self.gaps += other.gaps;
        self.unknown += other.unknown;
        self.respelled += other.respelled;
        other.unreadable.into_iter().for_each(|row| self.refuse(row));
    }

    fn refuse(&mut self, row: usize) {
        self.unreadable = Some(self.unreadable.map_or(row, |first| first.min(row)));
    }
}

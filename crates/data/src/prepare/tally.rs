//! One pass over the rows that counts each column's kinds of cell and sums its numbers.

use std::array::from_fn;

use rayon::prelude::*;

use super::TASK_ROWS;
use crate::{
    Table,
    cell::{Cell, Notation},
    dates,
    read::header::Column,
    settings::NUMERIC,
    table::{Route, Routes},
};

/// Few enough rows that their numbers stay in cache between the two sweeps over them.
const BLOCK_ROWS: usize = 64;

#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub numbers: Moments,
    pub gaps: usize,
    pub texts: usize,
    /// Those of the `texts` that look like dates.
    pub dates: usize,
    pub flawed: usize,
    /// Those of the `numbers` that were text before they were recoded.
    pub numbered: usize,
    /// The earliest row that holds neither a number nor a gap.
    pub first_misfit: Option<usize>,
}

#[derive(Clone, Copy)]
pub(crate) struct Moments {
    pub count: f64,
    pub mean: f64,
    /// The sum of squared deviations from the mean.
    pub squares: f64,
    pub min: f64,
    pub max: f64,
}

/// A column to read, and whether its numbers are written as dates.
#[derive(Clone, Copy)]
pub(crate) struct Wanted<'a> {
    pub column: &'a Column,
    pub as_days: bool,
}

impl Wanted<'_> {
    pub fn route(self, slot: usize) -> Route {
        if self.as_days { Route::Text(slot) } else { Route::Number(slot) }
    }

    pub fn read(self, notation: Notation, cell: &str) -> Cell {
        match self.column.reading.read(notation, cell) {
            Cell::Number(_) | Cell::Text if self.as_days => {
                dates::days(cell).map_or(Cell::Text, Cell::Number)
            }
            read => read,
        }
    }

    /// The same for a row's cell, which need not become text if it is stored as a number.
    pub fn read_row(self, table: &Table, row: usize) -> Cell {
        let Column { position, reading, .. } = self.column;
        match table.grid.stored_number(row, *position) {
            Some(number) if !self.as_days && !reading.is_coded(number) => Cell::Number(number),
            _ => self.read(table.notation, table.grid.cell(row, *position)),
        }
    }

    pub fn complaint(self, table: &Table, row: usize) -> String {
        let cell = table.grid.cell(row, self.column.position);
        match self.read(table.notation, cell) {
            Cell::Text if self.as_days || dates::is_date(cell) => {
                format!(
                    "the cell is not a number; a column of dates counts as days only if all are \
                 written YYYY-MM-DD and it is named in {NUMERIC}"
                )
            }
            read => read.complaint(),
        }
    }
}

pub(crate) fn tally(table: &Table, rows: &[usize], wanted: &[Wanted]) -> Vec<Tally> {
    if wanted.is_empty() {
        return Vec::new();
    }
    table.fetch_together(wanted.iter().map(|each| each.column));
    let routes = wanted.iter().enumerate().map(|(slot, w)| (w.column, w.route(slot))).collect();
    let mut pass = Pass { table, wanted, routes, origins: vec![0.0; wanted.len()] };
    // Measuring from a rough mean keeps the digits of columns such as 1e9 ± 1.
    let rough = pass.over(&rows[..rows.len().min(BLOCK_ROWS)]);
    pass.origins = rough.iter().map(|tally| tally.numbers.mean).collect();

    let parts: Vec<_> = rows.par_chunks(TASK_ROWS).map(|rows| pass.over(rows)).collect();
    let mut totals = vec![Tally::default(); wanted.len()];
    for part in parts {
        totals.iter_mut().zip(part).for_each(|(total, part)| total.add(part));
    }
    for (Tally { numbers, .. }, origin) in totals.iter_mut().zip(pass.origins) {
        numbers.mean += origin;
        if numbers.min == numbers.max {
            (numbers.mean, numbers.squares) = (numbers.min, 0.0);
        }
    }
    totals
}

struct Pass<'a> {
    table: &'a Table,
    wanted: &'a [Wanted<'a>],
    routes: Routes,
    origins: Vec<f64>,
}

impl Pass<'_> {
    /// The means in the result are relative to `origins`.
    fn over(&self, rows: &[usize]) -> Vec<Tally> {
        let width = self.wanted.len();
        let mut tallies = vec![Tally::default(); width];
        let mut block = vec![0.0; width * rows.len().min(BLOCK_ROWS)];
        for rows in rows.chunks(BLOCK_ROWS) {
            for (&row, numbers) in rows.iter().zip(block.chunks_exact_mut(width)) {
                self.table.scan(row, &self.routes, numbers, |slot, cell, numbers| {
                    let read = self.wanted[slot].read(self.table.notation, cell);
                    let reading = &self.wanted[slot].column.reading;
                    let is_numbered = read != Cell::Gap && reading.numbered(cell).is_some();
                    tallies[slot].numbered += usize::from(is_numbered);
                    numbers[slot] = tallies[slot].count(read, cell, row);
                });
            }
            add_block(&block[..rows.len() * width], &self.origins, &mut tallies);
        }
        tallies
    }
}

/// Sweeps a few columns at a time, so that their totals stay in vector registers.
fn add_block(block: &[f64], origins: &[f64], tallies: &mut [Tally]) {
    const LANES: usize = 4;
    let width = origins.len();
    let in_lanes = width - width % LANES;
    for first in (0..in_lanes).step_by(LANES) {
        add_columns::<LANES>(block, first, origins, tallies);
    }
    for first in in_lanes..width {
        add_columns::<1>(block, first, origins, tallies);
    }
}

/// NaN marks a cell that is no number.
fn add_columns<const N: usize>(block: &[f64], first: usize, origins: &[f64], into: &mut [Tally]) {
    let lanes = |row: &[f64]| -> [f64; N] { row[first..first + N].try_into().expect("N long") };
    let rows = block.chunks_exact(origins.len()).map(lanes);
    let origin = lanes(origins);
    let [mut count, mut sum, mut squares, mut min, mut max] =
        [0.0, 0.0, 0.0, f64::INFINITY, f64::NEG_INFINITY].map(|start| [start; N]);
    for x in rows.clone() {
        count = from_fn(|i| count[i] + if x[i].is_nan() { 0.0 } else { 1.0 });
        sum = from_fn(|i| sum[i] + if x[i].is_nan() { 0.0 } else { x[i] - origin[i] });
        min = from_fn(|i| if x[i] < min[i] { x[i] } else { min[i] });
        max = from_fn(|i| if x[i] > max[i] { x[i] } else { max[i] });
    }
    let mean: [f64; N] = from_fn(|i| sum[i] / count[i].max(1.0));
    for x in rows {
        let square: [f64; N] = from_fn(|i| (x[i] - origin[i] - mean[i]).powi(2));
        squares = from_fn(|i| squares[i] + if square[i] > 0.0 { square[i] } else { 0.0 });
    }
    for (i, tally) in into[first..first + N].iter_mut().enumerate() {
        let (count, mean, squares) = (count[i], mean[i], squares[i]);
        tally.numbers.add(Moments { count, mean, squares, min: min[i], max: max[i] });
    }
}

impl Tally {
    /// Counts a cell that is no number and returns NaN, or returns the number.
    fn count(&mut self, read: Cell, cell: &str, row: usize) -> f64 {
        match read {
            Cell::Number(value) => return value,
            Cell::Gap => self.gaps += 1,
            Cell::Text => {
                self.texts += 1;
                self.dates += usize::from(dates::is_date(cell));
            }
            Cell::Flawed(_) => self.flawed += 1,
        }
        if read != Cell::Gap {
            self.first_misfit = Some(self.first_misfit.map_or(row, |first| first.min(row)));
        }
        f64::NAN
    }

    fn add(&mut self, other: Tally) {
        self.numbers.add(other.numbers);
        self.gaps += other.gaps;
        self.texts += other.texts;
        self.dates += other.dates;
        self.flawed += other.flawed;
        self.numbered += other.numbered;
        self.first_misfit = self.first_misfit.into_iter().chain(other.first_misfit).min();
    }
}

impl Default for Moments {
    fn default() -> Self {
        Self { count: 0.0, mean: 0.0, squares: 0.0, min: f64::INFINITY, max: f64::NEG_INFINITY }
    }
}

impl Moments {
    /// The pairwise update of Chan, Golub and LeVeque. Equal constants stay exactly constant.
    pub fn add(&mut self, other: Moments) {
        if self.count == 0.0 {
            *self = other;
        } else if other.count > 0.0 {
            let step = other.mean - self.mean;
            let share = other.count / (self.count + other.count);
            self.squares += other.squares + step * step * self.count * share;
            self.mean += step * share;
            self.count += other.count;
            self.min = self.min.min(other.min);
            self.max = self.max.max(other.max);
        }
    }
}

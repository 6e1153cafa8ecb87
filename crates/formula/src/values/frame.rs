//! One owner's columns, as a formula sees them.

use std::collections::HashMap;

use eva_data::{ColumnKind, Table, same_name};

/// The cells of a column.
#[derive(Clone, Debug)]
pub enum Column {
    /// NaN is a gap.
    Numbers(Vec<f64>),
    /// Text.
    Categories {
        /// Each category once, in any order.
        names: Vec<String>,
        /// For each row, a place in `names`, or a gap.
        cells: Vec<Option<u32>>,
    },
}

impl Column {
    /// A column of categories, from its cells.
    pub fn of_texts<T: AsRef<str>>(texts: impl IntoIterator<Item = Option<T>>) -> Column {
        let (mut names, mut places) = (Vec::new(), HashMap::<String, u32>::new());
        let mut place_of = |text: T| {
            places.get(text.as_ref()).copied().unwrap_or_else(|| {
                places.insert(text.as_ref().into(), names.len() as u32);
                names.push(text.as_ref().to_owned());
                names.len() as u32 - 1
            })
        };
        let cells = texts.into_iter().map(|text| text.map(&mut place_of)).collect();
        Column::Categories { names, cells }
    }

    pub(crate) fn is_gap(&self, row: usize) -> bool {
        match self {
            Column::Numbers(cells) => cells[row].is_nan(),
            Column::Categories { cells, .. } => cells[row].is_none(),
        }
    }
}

/// Named columns of one length.
#[derive(Clone, Debug)]
pub struct Frame {
    rows: usize,
    columns: Vec<(String, Column)>,
}

impl Frame {
    /// With no columns yet.
    pub fn new(rows: usize) -> Frame {
        Frame { rows, columns: Vec::new() }
    }

    /// These `rows` of these `columns` of a table.
    pub fn read(
        table: &Table,
        rows: &[usize],
        columns: &[(String, ColumnKind)],
    ) -> Result<Frame, eva_data::Error> {
        columns.iter().try_fold(Frame::new(rows.len()), |frame, (name, kind)| {
            Ok(frame.with(
                name,
                match kind {
                    ColumnKind::Text => Column::of_texts(table.texts(name, rows)?),
                    _ => Column::Numbers(table.numbers(name, rows, *kind)?),
                },
            ))
        })
    }

    /// Adds a column.
    ///
    /// # Panics
    /// If it has another number of rows.
    pub fn with(mut self, name: &str, column: Column) -> Frame {
        let rows = match &column {
            Column::Numbers(cells) => cells.len(),
            Column::Categories { cells, .. } => cells.len(),
        };
        assert_eq!(rows, self.rows, "a frame's columns have one length");
        self.columns.push((name.into(), column));
        self
    }

    /// How many rows it has.
    pub fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|(own, _)| same_name(own, name)).map(|(_, column)| column)
    }
}

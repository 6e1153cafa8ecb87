//! The public description of a hidden join.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::error::{Result, require};
use crate::job::layout::Partition;
use crate::role::Party;

/// A join after which neither owner knows which of its rows are shared, or how many.
///
/// The joined table has a public size, and each of its rows a secret bit that says whether it counts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HiddenJoin {
    pub(crate) sides: [JoinSide; 2],
    pub(crate) rules: usize,
    pub(crate) size: usize,
    pub(crate) limits: Limits,
    pub(crate) balances_classes: bool,
    /// A formula's, of which the first so many are `fitted`. With none, each feature is a term.
    terms: Vec<[Option<usize>; 2]>,
    fitted: usize,
    /// Whether estimates that rest on a small cell are withheld, and a formula's cells.
    #[serde(default)]
    pub(crate) withholds: bool,
    #[serde(default)]
    pub(crate) cell_groups: Vec<CellGroup>,
    /// In a study a rare category is withheld, where another fit is refused.
    #[serde(default)]
    pub(crate) admits_rare_cells: bool,
    #[serde(default)]
    pub(crate) folds: usize,
}

/// Cells into which a formula's categories divide all rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CellGroup {
    pub(crate) members: Vec<usize>,
    pub(crate) dependents: Vec<Vec<usize>>,
}

impl CellGroup {
    /// `members` are places among the fitted and then the watched terms, each of 0 and 1. Before them
    /// comes the cell of all other rows. Each cell has its `dependents`: the estimates that are
    /// withheld with it, of which the intercept is number 0.
    pub fn new(members: Vec<usize>, dependents: Vec<Vec<usize>>) -> CellGroup {
        CellGroup { members, dependents }
    }
}

/// What an owner publishes about its part of a [`HiddenJoin`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct JoinSide {
    /// Rows in its file.
    pub rows: usize,
    /// In the order of its features.
    pub columns: Vec<Column>,
    /// How many reasons it may have for leaving a row out.
    pub reasons: usize,
    /// Bytes that go to the client with each score.
    pub payload: usize,
    /// The fewest rows that one of its columns may set apart.
    pub cell_rows: usize,
    /// The most of a column's variance that its four farthest cells may make up.
    pub outlier_share: Option<f64>,
}

/// A column of an owner's file, and the features that stand for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Column {
    /// One feature, standardised by the whole file.
    Number(Gaps),
    /// One feature of 0 and 1.
    Binary(Gaps),
    /// A feature of 0 and 1 for every category, in the order that breaks ties for the commonest.
    Categories {
        /// How many, the pool included.
        count: usize,
        /// The place of the one that stands for all rare ones.
        pool: usize,
        /// A category with fewer joined rows is pooled.
        least: usize,
        /// The reference's place, unless it is to be the commonest among the joined rows.
        reference: Option<usize>,
    },
}

/// Whether a column's feature, which is 0 in a gap, is followed by one that marks the gaps with 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Gaps {
    /// It is not.
    None,
    /// It is, and the gaps get the mean of the joined rows.
    Filled,
    /// The same, and the marker is a term of the model.
    Flagged,
}

/// The least that the joined rows must come to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Limits {
    /// In all.
    pub rows: usize,
    /// For each term of a fit.
    pub rows_per_parameter: usize,
    /// In each class.
    pub class_rows: usize,
}

/// A column in its place in the joined table.
#[derive(Clone)]
pub(crate) struct PlacedColumn {
    pub origin: Origin,
    pub limits: ColumnLimits,
    pub column: Column,
    pub features: Range<usize>,
}

#[derive(Clone, Copy)]
pub(crate) enum Origin {
    /// Its place among its owner's columns.
    Own(Party, usize),
    /// Its place among a formula's terms.
    Term(usize),
}

/// As in [`JoinSide`]. For a product, they are the stricter of both owners'.
#[derive(Clone, Copy)]
pub(crate) struct ColumnLimits {
    pub cell_rows: usize,
    outlier_share: f64,
}

impl Column {
    /// A column of numbers with no marker.
    pub const NUMBER: Column = Column::Number(Gaps::None);

    fn features(self) -> usize {
        match self {
            Column::Number(gaps) | Column::Binary(gaps) => 1 + usize::from(gaps != Gaps::None),
            Column::Categories { count, .. } => count,
        }
    }
}

impl PlacedColumn {
    pub fn marker(&self) -> Option<usize> {
        let is_categories = matches!(self.column, Column::Categories { .. });
        (!is_categories && self.features.len() > 1).then_some(self.features.start + 1)
    }

    /// Its categories or its marker. They enter the join as whole numbers.
    pub fn indicators(&self) -> Range<usize> {
        match self.column {
            Column::Categories { .. } => self.features.clone(),
            _ => self.features.start + 1..self.features.end,
        }
    }
}

impl JoinSide {
    pub(crate) fn features(&self) -> usize {
        self.columns.iter().fold(0, |sum, column| sum.saturating_add(column.features()))
    }

    pub(crate) fn limits(&self) -> ColumnLimits {
        let cell_rows = self.cell_rows.min(HiddenJoin::LARGEST_LIMIT);
        ColumnLimits { cell_rows, outlier_share: self.outlier_share.unwrap_or(1.0) }
    }
}

impl ColumnLimits {
    /// With more, a category that just meets `cell_rows` would pass for a group of outliers.
    const MOST_OUTLIERS: usize = 4;

    pub fn and(self, other: ColumnLimits) -> ColumnLimits {
        ColumnLimits {
            cell_rows: self.cell_rows.max(other.cell_rows),
            outlier_share: self.outlier_share.min(other.outlier_share),
        }
    }

    /// How many of a column's cells may make up what share of its variance, if that is limited.
    pub(crate) fn outlier_limit(&self) -> Option<(usize, f64)> {
        let few = self.cell_rows.saturating_sub(1).min(ColumnLimits::MOST_OUTLIERS);
        (few > 0 && self.outlier_share < 1.0).then_some((few, self.outlier_share))
    }

    /// The fewest rows with either value of a 0/1 column that meet both of its limits.
    pub(crate) fn least_of_a_kind(&self) -> usize {
        let spread =
            self.outlier_limit().map_or(0, |(few, share)| (few as f64 / share).ceil() as usize);
        self.cell_rows.max(spread).clamp(1, HiddenJoin::LARGEST_LIMIT)
    }
}

impl HiddenJoin {
    /// The most rules by which rows are linked.
    pub const MOST_RULES: usize = 16;
    /// The most folds of a cross-validation.
    pub const MOST_FOLDS: usize = 20;
    const MOST_TERMS: usize = 1200;
    const MOST_REASONS: usize = 8;
    const LONGEST_PAYLOAD: usize = 1024;
    /// No table meets a limit this large, so larger ones count as this.
    pub(crate) const LARGEST_LIMIT: usize = 1 << 25;

    /// Links rows by that many `rules`, tried in order, into a table as long as the smaller file.
    pub fn new(sides: [JoinSide; 2], rules: usize) -> HiddenJoin {
        let size = sides[0].rows.min(sides[1].rows);
        HiddenJoin {
            sides,
            rules,
            size,
            limits: Limits::default(),
            balances_classes: false,
            terms: Vec::new(),
            fitted: 0,
            withholds: false,
            cell_groups: Vec::new(),
            admits_rare_cells: false,
            folds: 0,
        }
    }

    /// For rows that the owners have paired themselves. What stays hidden is which of them count.
    pub fn of_paired_rows(sides: [JoinSide; 2]) -> HiddenJoin {
        HiddenJoin::new(sides, 0)
    }

    /// The terms of a formula, each a column of Alice's, one of Bob's, or the product of one of each.
    /// Those that are only `watched` are held to the limits, and left out of the model.
    ///
    /// Each column must be one feature. For a fit, a factor of a product must have the centre 0, and
    /// a spread that keeps its cells within ±1.
    pub fn with_terms(
        self,
        fitted: Vec<[Option<usize>; 2]>,
        watched: Vec<[Option<usize>; 2]>,
    ) -> HiddenJoin {
        HiddenJoin { fitted: fitted.len(), terms: [fitted, watched].concat(), ..self }
    }

    /// A shorter table, which is less work. The job is refused if more rows match.
    pub fn with_size(self, size: usize) -> HiddenJoin {
        HiddenJoin { size: size.min(self.size), ..self }
    }

    /// Limits on the joined rows, which are checked in secret.
    pub fn with_limits(self, limits: Limits) -> HiddenJoin {
        HiddenJoin { limits, ..self }
    }

    /// Gives each class of the joined rows half of a fit's total weight.
    pub fn with_balanced_classes(self) -> HiddenJoin {
        HiddenJoin { balances_classes: true, ..self }
    }

    /// Withholds each estimate that rests on a category with fewer rows in either class than a side's
    /// `cell_rows`, and whatever would give that count by subtraction. Only a formula needs `groups`.
    pub fn with_small_cells_withheld(self, groups: Vec<CellGroup>) -> HiddenJoin {
        HiddenJoin { withholds: true, cell_groups: groups, ..self }
    }

    /// For a model of a [`Study`](crate::Study): Alice divides her rows into that many folds.
    pub fn with_folds(self, folds: usize) -> HiddenJoin {
        HiddenJoin { folds, ..self }
    }

    pub(crate) fn folds_of(&self, party: Party) -> usize {
        if party == Party::Alice { self.folds } else { 0 }
    }

    /// The stricter of the owners' limits on a cell.
    pub(crate) fn least_cell(&self) -> usize {
        self.sides[0].limits().and(self.sides[1].limits()).cell_rows
    }

    /// What Alice and Bob published.
    pub fn sides(&self) -> &[JoinSide; 2] {
        &self.sides
    }

    /// The model's table.
    pub fn partition(&self) -> Partition {
        match self.terms.is_empty() {
            true => self.sent(),
            false => Partition::Vertical { rows: self.size, columns: [self.fitted, 0] },
        }
    }

    /// The joined table, with the features as the owners send them.
    pub(crate) fn sent(&self) -> Partition {
        Partition::Vertical {
            rows: self.size,
            columns: self.sides.each_ref().map(JoinSide::features),
        }
    }

    /// The owners' features with this owner's rows, for working out what it publishes.
    pub fn file_of(&self, party: Party) -> Partition {
        let columns = self.sides.each_ref().map(JoinSide::features);
        Partition::Vertical { rows: self.side(party).rows, columns }
    }

    pub(crate) fn side(&self, party: Party) -> &JoinSide {
        &self.sides[party.index()]
    }

    pub(crate) fn largest_file(&self) -> usize {
        self.sides[0].rows.max(self.sides[1].rows)
    }

    /// This owner's columns, as it sends them.
    pub(crate) fn columns_of(&self, owner: Party) -> Vec<PlacedColumn> {
        let (side, mut end) = (self.side(owner), self.sent().columns_of(owner).start.max(1));
        let place = |(index, &column): (usize, &Column)| {
            end += column.features();
            PlacedColumn {
                origin: Origin::Own(owner, index),
                limits: side.limits(),
                column,
                features: end - column.features()..end,
            }
        };
        side.columns.iter().enumerate().map(place).collect()
    }

    /// The columns that are held to the limits: a formula's terms, or else both owners' own.
    pub(crate) fn columns(&self) -> Vec<PlacedColumn> {
        if self.terms.is_empty() {
            return Party::BOTH.map(|owner| self.columns_of(owner)).concat();
        }
        let place = |(term, factors): (usize, &[Option<usize>; 2])| {
            let factors = Vec::from_iter(
                factors
                    .iter()
                    .zip(&self.sides)
                    .filter_map(|(own, side)| Some((side.columns[(*own)?], side.limits()))),
            );
            let is_binary = factors.iter().all(|own| own.0 != Column::NUMBER);
            PlacedColumn {
                origin: Origin::Term(term),
                limits: factors.iter().fold(factors[0].1, |all, own| all.and(own.1)),
                column: if is_binary { Column::Binary(Gaps::None) } else { Column::NUMBER },
                features: term + 1..term + 2,
            }
        };
        self.terms.iter().enumerate().map(place).collect()
    }

    /// For the intercept and each of a formula's terms, the places of Alice's and Bob's factor among
    /// the features that are sent. The intercept's place, which is 0, stands for none.
    pub(crate) fn factor_places(&self) -> Option<Vec<[usize; 2]>> {
        let starts = [1, 1 + self.sides[0].features()];
        let places = self
            .terms
            .iter()
            .map(|factors| [0, 1].map(|i| factors[i].map_or(0, |own| starts[i] + own)));
        (!self.terms.is_empty()).then(|| [[0; 2]].into_iter().chain(places).collect())
    }

    /// The same of the terms that are products.
    pub(crate) fn products(&self) -> Vec<[usize; 2]> {
        self.factor_places().into_iter().flatten().filter(|own| !own.contains(&0)).collect()
    }

    /// Of the table at its widest, the intercept's column included.
    pub(crate) fn width(&self) -> usize {
        self.sent().weights().max(1 + self.terms.len())
    }

    pub(crate) fn check(&self) -> Result<()> {
        Party::BOTH.into_iter().try_for_each(|party| self.file_of(party).check())?;
        self.partition().check()?;
        self.check_description()
    }

    /// All but that the table has rows and columns.
    pub(crate) fn check_description(&self) -> Result<()> {
        require(self.rules <= HiddenJoin::MOST_RULES, || {
            format!("rows are linked by up to {} rules", HiddenJoin::MOST_RULES)
        })?;
        require(self.sides.iter().all(|side| side.payload <= HiddenJoin::LONGEST_PAYLOAD), || {
            format!("a hidden join takes IDs of up to {} bytes", HiddenJoin::LONGEST_PAYLOAD)
        })?;
        let is_sound = |side: &JoinSide| {
            let has_its_places = |column: &Column| match *column {
                Column::Categories { count, pool, reference, .. } => {
                    pool.max(reference.unwrap_or(0)) < count
                }
                _ => true,
            };
            (side.rows == self.size || (side.rows > self.size && self.rules > 0))
                && (self.terms.is_empty()
                    || side.columns.iter().all(|own| {
                        own.features() == 1 && !matches!(own, Column::Categories { .. })
                    }))
                && side.reasons <= HiddenJoin::MOST_REASONS
                && side.outlier_share.is_none_or(|share| share > 0.0 && share <= 1.0)
                && side.columns.iter().all(has_its_places)
        };
        let is_term = |factors: &[Option<usize>; 2]| {
            *factors != [None; 2]
                && factors
                    .iter()
                    .zip(&self.sides)
                    .all(|(own, side)| own.is_none_or(|own| own < side.columns.len()))
        };
        let has_terms = self.fitted <= self.terms.len()
            && self.terms.len() <= HiddenJoin::MOST_TERMS
            && self.terms.iter().all(is_term);
        let is_group = |CellGroup { members, dependents }: &CellGroup| {
            dependents.len() == members.len() + 1
                && members.iter().all(|&term| term < self.terms.len())
                && dependents.iter().flatten().all(|&term| term <= self.fitted)
        };
        let cells: usize = self.cell_groups.iter().map(|own| own.dependents.len()).sum();
        let has_groups = cells <= 2 * HiddenJoin::MOST_TERMS
            && self
                .cell_groups
                .iter()
                .all(|own| is_group(own) && own.members.len() <= HiddenJoin::MOST_TERMS);
        let has_folds = self.folds != 1 && self.folds <= HiddenJoin::MOST_FOLDS;
        require(has_terms && has_groups && has_folds && self.sides.iter().all(is_sound), || {
            "the description of a join is absurd".into()
        })
    }
}

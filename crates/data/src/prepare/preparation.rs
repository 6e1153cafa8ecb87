//! How columns become features: what a model remembers about its training data.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{
    categories,
    profile::{Numbers, Profile, Totals, match_names},
    survey::choose,
    tally::{Wanted, tally},
};
use crate::{
    ColumnChoices, Scale, Table,
    cell::GAP_CATEGORY,
    error::{Error, refuse},
    settings::{CATEGORICAL, DROP},
    text::quoted,
};

/// The filling, encoding and scaling of a model's columns, stored with its share.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Preparation {
    pub(super) columns: Vec<Input>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Input {
    pub name: String,
    pub encoding: Encoding,
    /// Present for a text column of a fit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline: Option<Baseline>,
    /// Whether a number's flag is no term, and only corrects what its gaps are filled with.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub flag_only_fills: bool,
}

/// The categories that have no feature of their own.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Baseline {
    /// Absent after a hidden join, where the owner does not know it and it has a feature too.
    pub reference: Option<String>,
    /// What a rare or new category counts as.
    pub fallback: String,
    /// This owner's rare categories, whose names stay with it.
    pub rare: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Encoding {
    /// Without `fill`, a gap is an error.
    Number {
        as_days: bool,
        fill: Option<f64>,
        scaling: Scaling,
        /// That of a second feature, `column=(missing)`, which is 1 where a gap was filled.
        #[serde(default)]
        flag: Option<Scaling>,
    },
    Categories(Vec<Category>),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Category {
    pub value: String,
    pub scaling: Scaling,
}

/// x → (x − centre) / spread.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Scaling {
    pub centre: f64,
    pub spread: f64,
}

impl Preparation {
    /// Fills numeric gaps with the mean, one-hot encodes text, and scales all the features.
    pub fn fit(profile: Profile) -> Result<Preparation, Error> {
        profile.check_filled()?;
        let Profile { scale, rows, columns, flags_gaps, .. } = profile.checked()?;
        let columns = columns.into_iter().map(|(name, totals)| {
            let encoding = match totals {
                Totals::Empty => return Err(only_gaps(&name)),
                Totals::Numbers(numbers) => Encoding::Number {
                    as_days: numbers.as_days,
                    fill: Some(numbers.mean),
                    scaling: Scaling::of_numbers(numbers, rows),
                    flag: (flags_gaps && numbers.count < rows)
                        .then(|| Scaling::of_indicator(rows - numbers.count, rows, scale)),
                },
                Totals::Categories(counts) => {
                    let categories =
                        categories::joined(&counts).into_iter().map(|(value, ones)| Category {
                            value,
                            scaling: Scaling::of_indicator(ones, rows, scale),
                        });
                    Encoding::Categories(categories.collect())
                }
            };
            Ok(Input::new(name, encoding))
        });
        Ok(Preparation { columns: columns.collect::<Result<_, _>>()? })
    }

    /// Reads the chosen columns as additive shares: numbers with no gaps, taken as they are.
    pub fn for_shares(
        table: &Table,
        rows: &[usize],
        choices: &ColumnChoices,
        exclude: &[&str],
    ) -> Result<Preparation, Error> {
        table.check_rows(rows)?;
        let mut wanted = Vec::new();
        for chosen in choose(table, choices, exclude) {
            chosen.check(table, rows)?;
            if chosen.categorical {
                let name = quoted(&chosen.column.name);
                refuse!("additive shares are numbers; take column {name} out of {CATEGORICAL}");
            }
            wanted.push(Wanted { column: chosen.column, as_days: false });
        }
        let tallies = tally(table, rows, &wanted);
        Error::all(wanted.iter().zip(tallies).filter_map(|(each, tally)| {
            let cell = |row| table.grid.cell(row, each.column.position);
            let has_gap = |&row: &usize| table.is_gap(each.column, cell(row));
            let gap = if tally.gaps > 0 { rows.iter().copied().find(has_gap) } else { None };
            let row = tally.first_misfit.or(gap)?;
            Some(table.cell_error(row, each.column, &each.complaint(table, row)))
        }))?;
        let encoding =
            Encoding::Number { as_days: false, fill: None, scaling: Scaling::NONE, flag: None };
        let input = |w: &Wanted| Input::new(w.column.name.clone(), encoding.clone());
        Ok(Preparation { columns: wanted.iter().map(input).collect() })
    }

    /// Puts the columns in the order of `names`, which must name exactly the same ones.
    pub fn reordered(self, names: &[String]) -> Result<Preparation, Error> {
        let theirs: Vec<&str> = names.iter().map(String::as_str).collect();
        let ours: Vec<&str> = self.columns.iter().map(|input| input.name.as_str()).collect();
        let order = match_names(&theirs, &ours, ["the other side", "this side"])?;
        Ok(Preparation { columns: order.into_iter().map(|i| self.columns[i].clone()).collect() })
    }

    /// Replaces each feature's scaling by x → (x − centre) / spread.
    ///
    /// # Panics
    /// Unless there is one centre and one spread for each feature.
    pub fn rescaled(mut self, centres: &[f64], spreads: &[f64]) -> Preparation {
        let mut scalings = Vec::new();
        for input in &mut self.columns {
            match &mut input.encoding {
                Encoding::Number { scaling, flag, .. } => {
                    scalings.push(scaling);
                    scalings.extend(flag);
                }
                Encoding::Categories(all) => {
                    scalings.extend(all.iter_mut().map(|c| &mut c.scaling))
                }
            }
        }
        assert_eq!([centres.len(), spreads.len()], [scalings.len(); 2], "one for each feature");
        for (scaling, (&centre, &spread)) in scalings.into_iter().zip(centres.iter().zip(spreads)) {
            *scaling = Scaling { centre, spread };
        }
        self
    }

    /// Each feature's centre, and each one's spread.
    pub fn scalings(&self) -> (Vec<f64>, Vec<f64>) {
        let scalings = self.columns.iter().flat_map(|input| match &input.encoding {
            Encoding::Number { scaling, flag, .. } => {
                Vec::from_iter([*scaling].into_iter().chain(*flag))
            }
            Encoding::Categories(all) => all.iter().map(|category| category.scaling).collect(),
        });
        scalings.map(|scaling| (scaling.centre, scaling.spread)).unzip()
    }

    /// The names of the table's columns that the features are made from.
    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|input| input.name.as_str())
    }

    /// For each feature, the name of the column that it is made from.
    pub fn feature_columns(&self) -> Vec<&str> {
        let each = self.columns.iter().map(|input| vec![&*input.name; input.feature_names().len()]);
        each.flatten().collect()
    }

    /// The names of the matrix's columns: `column` for numbers, `column=value` for a category.
    pub fn feature_names(&self) -> Vec<String> {
        self.columns.iter().flat_map(Input::feature_names).collect()
    }
}

impl Input {
    pub fn new(name: String, encoding: Encoding) -> Input {
        Input { name, encoding, baseline: None, flag_only_fills: false }
    }

    pub fn feature_names(&self) -> Vec<String> {
        let name = &self.name;
        match &self.encoding {
            Encoding::Number { flag: None, .. } => vec![name.clone()],
            Encoding::Number { .. } => vec![name.clone(), format!("{name}={GAP_CATEGORY}")],
            Encoding::Categories(all) => {
                all.iter().map(|c| format!("{name}={}", c.value)).collect()
            }
        }
    }
}

impl Profile {
    /// Refuses the columns that hold nothing but gaps.
    pub fn check_filled(&self) -> Result<(), Error> {
        let empty = self.columns.iter().filter(|(_, totals)| matches!(totals, Totals::Empty));
        Error::all(empty.map(|(name, _)| only_gaps(name)))
    }
}

pub(crate) fn only_gaps(name: &str) -> Error {
    Error::new(format!("column {} has only missing cells; leave it out with {DROP}", quoted(name)))
}

impl fmt::Debug for Preparation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Preparation({} columns)", self.columns.len())
    }
}

impl Scaling {
    pub const NONE: Self = Self { centre: 0.0, spread: 1.0 };

    /// A filled gap equals the mean, so it adds a row but no deviation.
    fn of_numbers(numbers: Numbers, rows: usize) -> Self {
        match (numbers.squares, numbers.range) {
            (Some(squares), _) => Self::new(numbers.mean, (squares / rows as f64).sqrt()),
            (_, Some([min, max])) => Self::new(min, max - min),
            (None, None) => Self::NONE,
        }
    }

    pub fn of_indicator(ones: usize, rows: usize, scale: Scale) -> Self {
        let (ones, rows) = (ones as f64, rows as f64);
        match scale {
            Scale::Standard => Self::new(ones / rows, (ones * (rows - ones)).sqrt() / rows),
            Scale::Minmax if ones == rows => Self::new(1.0, 0.0),
            Scale::Minmax | Scale::None => Self::NONE,
        }
    }

    /// A constant feature is only shifted.
    fn new(centre: f64, spread: f64) -> Self {
        Self { centre, spread: if spread == 0.0 { 1.0 } else { spread } }
    }
}

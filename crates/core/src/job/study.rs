//! The public description of a study: many analyses of one join.

use serde::{Deserialize, Serialize};

use crate::error::{Result, require};
use crate::job::fit::Fit;
use crate::job::join::{Column, Gaps, HiddenJoin};

/// Counts, means and models, whose rows are paired once and which share their flights.
///
/// Each analysis has a [`HiddenJoin`] of its own, on the same files and by the same rules, with its
/// own columns and its own rows left out. A count under the sides' `cell_rows` is never released.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Study {
    pub(crate) cohort: HiddenJoin,
    pub(crate) analyses: Vec<Analysis>,
}

/// One part of a [`Study`]. Its rows must be among the cohort's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Analysis {
    /// Counts by class. One owner has a [`Column::Binary`] for each category, and the other none.
    Categories(HiddenJoin),
    /// Means and variances by class, of the one [`Column::NUMBER`] that the owners have together.
    Numbers(HiddenJoin),
    /// A formula's estimates and variances, with neither its intercept nor its number of rows.
    Crude {
        /// It must have no joint test.
        fit: Fit,
        /// With the formula's terms.
        join: HiddenJoin,
    },
    /// A formula's whole fit and its performance, which is cross-validated too if the join has folds.
    Model {
        /// For the join's partition.
        fit: Fit,
        /// With the formula's terms.
        join: HiddenJoin,
        /// Whether the owners get shares to store.
        is_stored: bool,
    },
}

impl Analysis {
    /// Its columns, and its limits.
    pub fn join(&self) -> &HiddenJoin {
        match self {
            Analysis::Categories(join) | Analysis::Numbers(join) => join,
            Analysis::Crude { join, .. } | Analysis::Model { join, .. } => join,
        }
    }

    /// Unless it only describes.
    pub fn fit(&self) -> Option<&Fit> {
        match self {
            Analysis::Crude { fit, .. } | Analysis::Model { fit, .. } => Some(fit),
            _ => None,
        }
    }

    fn is_sound(&self) -> bool {
        let (join, columns) = (self.join(), self.join().columns());
        let has_terms = join.factor_places().is_some();
        let is_plain = !has_terms && join.folds == 0 && !join.withholds;
        let is_formula = |fit: &Fit| {
            has_terms
                && join.withholds
                && fit.has_variances
                && !fit.is_weighted()
                && fit.l2() == 0.0
        };
        match self {
            Analysis::Categories(_) => {
                is_plain
                    && columns.len() <= Fit::MOST_FEATURES
                    && columns.iter().all(|own| own.column == Column::Binary(Gaps::None))
            }
            Analysis::Numbers(_) => {
                is_plain && matches!(&columns[..], [own] if own.column == Column::NUMBER)
            }
            Analysis::Crude { fit, .. } => {
                is_formula(fit) && join.folds == 0 && fit.joint_tests().is_empty()
            }
            Analysis::Model { fit, .. } => is_formula(fit),
        }
    }
}

impl Study {
    /// Described, crude and modelled together.
    pub const MOST_ANALYSES: usize = 250;

    /// The `cohort` has no columns. It says which rows take part at all, and if they break its limits,
    /// the client gets nothing else.
    pub fn new(cohort: HiddenJoin, mut analyses: Vec<Analysis>) -> Study {
        for analysis in &mut analyses {
            if let Analysis::Crude { join, .. } | Analysis::Model { join, .. } = analysis {
                (join.withholds, join.admits_rare_cells) = (true, true);
            }
        }
        Study { cohort, analyses }
    }

    /// The rows that take part.
    pub fn cohort(&self) -> &HiddenJoin {
        &self.cohort
    }

    /// In the order that they were given.
    pub fn analyses(&self) -> &[Analysis] {
        &self.analyses
    }

    /// The cohort's, and then each analysis's.
    pub(crate) fn joins(&self) -> impl Iterator<Item = &HiddenJoin> {
        [&self.cohort].into_iter().chain(self.analyses.iter().map(Analysis::join))
    }

    pub(crate) fn check(&self) -> Result<()> {
        require((1..=Study::MOST_ANALYSES).contains(&self.analyses.len()), || {
            format!("a study has 1 to {} analyses", Study::MOST_ANALYSES)
        })?;
        self.analyses.iter().try_for_each(|own| own.join().check())?;
        let cohort = &self.cohort;
        cohort.check_description()?;
        let files = |join: &HiddenJoin| {
            (join.rules, join.size, join.sides.each_ref().map(|side| (side.rows, side.cell_rows)))
        };
        let is_section = |join: &HiddenJoin| {
            files(join) == files(cohort)
                && !join.balances_classes
                && join.sides.iter().all(|side| side.payload == 0)
        };
        let is_sound = cohort.width() == 1
            && cohort.folds == 0
            && self.joins().all(is_section)
            && self.analyses.iter().all(Analysis::is_sound);
        require(is_sound, || "the description of a study is absurd".into())
    }
}

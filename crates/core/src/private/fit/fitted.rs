//! What a converged fit releases, as the client reads it.

use serde::{Deserialize, Serialize};

use super::step::LOSS_SCALE;
use super::units::intercept_exponent;
use super::wald::JointTest;
use crate::error::{Result, WRONG_SHARE};
use crate::job::fit::Fit;
use crate::job::join::HiddenJoin;
use crate::job::layout::Partition;
use crate::private::arithmetic::field::Fp;
use crate::private::join::coding;
use crate::role::Party;
use crate::scale::Scale;

/// Of the estimates and their variances, and of the inflation factors.
pub const SCALE: Scale = Scale(40);
pub const VIF_SCALE: Scale = Scale(40);
/// What a term's status is the sum of.
pub const NOT_KEPT: u128 = 1;
pub const FADED: u128 = 2;
/// Times the number of a reason.
pub const ABSENCE: u128 = 4;
/// The reason that follows those of the coding.
pub const WITHHELD: u128 = coding::UNUSED + 1;

/// A converged model, in the columns' own units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fitted {
    /// The intercept, and then the features in the order of the joint table.
    pub terms: Vec<Term>,
    /// Of Newton's method.
    pub passes: u32,
    /// The weighted mean of the log loss, without the penalty. It is NaN if a term is withheld.
    pub mean_loss: f64,
    /// The weighted mean of the labels.
    pub mean_label: f64,
    /// How many terms are left when redundant ones are not counted.
    pub rank: usize,
    /// Those that the fit asked for, of which any term has an estimate.
    pub joint_tests: Vec<JointTest>,
}

/// One term of a [`Fitted`] model. What cannot be estimated is `None`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// Whether it can be estimated.
    pub status: TermStatus,
    /// The coefficient.
    pub value: Option<f64>,
    /// Its variance, times the number of rows or the sum of their frequency coefficients.
    pub unit_variance: Option<f64>,
    /// The variance inflation factor. The intercept has none.
    pub vif: Option<f64>,
    /// Why a feature of a hidden join is no term. Its status is then [`TermStatus::Aliased`].
    pub absence: Option<Absence>,
}

/// Why a feature of a hidden join is no term of the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Absence {
    /// It is its column's reference category.
    Reference,
    /// It is a category or a pool with too few of the joined rows.
    Pooled,
    /// It only marks the gaps that were filled, or is 0 in all the joined rows.
    Unused,
    /// It is an offset, whose coefficient is fixed. Any fit can have one.
    Offset,
    /// It is a term, but would show a small count: see [`HiddenJoin::with_small_cells_withheld`].
    Withheld,
}

/// Whether a [`Term`] can be estimated. The others are right either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TermStatus {
    /// It can.
    Ok,
    /// It is constant, or all but a combination of the columns before it.
    Aliased,
    /// Its best value is infinite, as for a category with only one class.
    Separated,
}

/// What an owner tells the client beside its shares.
#[derive(Serialize, Deserialize)]
pub struct FitFacts {
    pub passes: u32,
    /// The powers of two for its columns' units.
    pub exponents: Vec<i16>,
}

impl Fitted {
    /// Of the released columns: the summary, and each term's status, estimate, variance and VIF, and the
    /// covariances for joint tests.
    pub(crate) fn column_lengths(fit: &Fit) -> Vec<usize> {
        let width = fit.partition().weights();
        [4, width, width, width, width - 1, fit.tested_pairs().len()]
            [..if fit.has_variances { 6 } else { 3 }]
            .to_vec()
    }

    pub(crate) fn read(
        (fit, join): (&Fit, Option<&HiddenJoin>),
        columns: &[Vec<Fp>],
        facts: [&FitFacts; 2],
    ) -> Result<Fitted> {
        let (partition, [alice, bob]) = (join.map_or(*fit.partition(), HiddenJoin::sent), facts);
        let is_vertical = matches!(partition, Partition::Vertical { .. });
        let has_own_count =
            |party: Party| facts[party.index()].exponents.len() == partition.features_of(party);
        if alice.passes != bob.passes
            || !Party::BOTH.into_iter().all(has_own_count)
            || (!is_vertical && alice.exponents != bob.exponents)
        {
            return Err(WRONG_SHARE);
        }
        let &[loss, error, mass, gain] = &columns[0][..] else { return Err(WRONG_SHARE) };
        let [loss, error, mass] = [loss, error, mass].map(|mean| mean.decode(LOSS_SCALE));
        let term = |(j, exponent): (usize, i32)| {
            let status = match columns[1][j].value() {
                0 => TermStatus::Ok,
                FADED => TermStatus::Separated,
                _ => TermStatus::Aliased,
            };
            let read = |column: usize, row: Option<usize>, scale: Scale| {
                let cell = columns.get(column).filter(|_| status == TermStatus::Ok)?[row?];
                Some(cell.decode(scale))
            };
            Term {
                status,
                absence: match columns[1][j].value() / ABSENCE {
                    0 if fit.offsets().iter().any(|own| own.0 == j) => Some(Absence::Offset),
                    0 => None,
                    coding::REFERENCE => Some(Absence::Reference),
                    coding::POOLED => Some(Absence::Pooled),
                    WITHHELD => Some(Absence::Withheld),
                    _ => Some(Absence::Unused),
                },
                value: read(2, Some(j), SCALE.coarser(exponent)),
                unit_variance: read(3, Some(j), SCALE.coarser(2 * exponent)).map(|own| own * mass),
                vif: read(4, j.checked_sub(1), VIF_SCALE).map(|own| own / mass),
            }
        };
        let sent =
            [0].iter().chain(&alice.exponents).chain(&bob.exponents).map(|&own| i32::from(own));
        let mut exponents = Vec::from_iter(sent);
        if let Some(factors) = join.and_then(HiddenJoin::factor_places) {
            exponents =
                factors.iter().map(|&[alices, bobs]| exponents[alices] + exponents[bobs]).collect();
        }
        exponents[0] = intercept_exponent(fit) - gain.value().max(1).ilog2() as i32;
        let terms = Vec::from_iter(
            exponents.into_iter().take(fit.partition().weights()).enumerate().map(term),
        );
        // A test does not depend on the units, so it does without their powers of two.
        let pairs = fit.tested_pairs();
        let value = |j: usize| terms[j].value.map(|_| columns[2][j].decode(SCALE));
        let covariance = |i: usize, j: usize| {
            mass * pairs
                .binary_search(&[i, j])
                .map_or(columns[3][i], |place| columns[5][place])
                .decode(SCALE)
        };
        let joint_tests = fit
            .joint_tests()
            .into_iter()
            .filter(|own| {
                terms[own.clone()].iter().all(|term| term.absence != Some(Absence::Withheld))
            })
            .filter_map(|own| JointTest::of(own, value, covariance))
            .collect();
        let is_withheld = |term: &&Term| term.absence == Some(Absence::Withheld);
        let withheld = terms.iter().filter(is_withheld).count();
        Ok(Fitted {
            rank: withheld + terms.iter().filter(|term| term.status != TermStatus::Aliased).count(),
            terms,
            joint_tests,
            passes: alice.passes,
            mean_loss: if withheld > 0 { f64::NAN } else { loss / mass },
            mean_label: 0.5 - error / mass,
        })
    }
}

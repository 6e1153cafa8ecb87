//! Wald's test that several terms are all zero, at the client.

use std::ops::Range;

/// A joint test of some terms of a [`Fitted`](crate::Fitted) model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct JointTest {
    /// Their places among the model's terms.
    pub terms: Range<usize>,
    /// How many of them have an estimate.
    pub df: usize,
    /// χ², over the number of rows or the sum of their frequency weights.
    pub unit_statistic: f64,
}

impl JointTest {
    /// βᵀ·V⁻¹·β for the terms that have a `value`, by a Cholesky factor of their `covariance`. There is
    /// none if no term has, or rounding has left that matrix singular.
    pub(crate) fn of(
        terms: Range<usize>,
        value: impl Fn(usize) -> Option<f64>,
        covariance: impl Fn(usize, usize) -> f64,
    ) -> Option<JointTest> {
        let members = Vec::from_iter(terms.clone().filter_map(|term| Some((term, value(term)?))));
        let (mut factor, mut solved) = (Vec::<Vec<f64>>::new(), Vec::new());
        let dot =
            |left: &[f64], right: &[f64]| left.iter().zip(right).map(|(a, b)| a * b).sum::<f64>();
        for &(term, value) in &members {
            let mut row = Vec::new();
            for (earlier, &(other, _)) in factor.iter().zip(&members) {
                row.push((covariance(term, other) - dot(&row, earlier)) / earlier[row.len()]);
            }
            let root = (covariance(term, term) - dot(&row, &row)).sqrt();
            solved.push((value - dot(&row, &solved)) / root);
            row.push(root);
            factor.push(row);
        }
        let unit_statistic = dot(&solved, &solved);
        (unit_statistic.is_finite() && !members.is_empty()).then_some(JointTest {
            terms,
            df: members.len(),
            unit_statistic,
        })
    }
}

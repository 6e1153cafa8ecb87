//! What an assessment releases, and how the client reads it. Every sum keeps only its leading digits,
//! since an exact one would be an equation in the labels.

use super::groups::{CUTS, Cuts, Edges, PROBABILITY_SCALE};
use super::scored::{LOGIT_SCALE, Scored};
use super::slope::{LINE_LENGTH, read_line};
use super::totals::ERROR_SCALE;
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::floors::{LEADING_SCALE, read_leading_bits};
use crate::private::fixed::forms::Fixed;
use crate::private::join::cells::{read_shown_count, shown_counts};
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::scale::Scale;

/// The three of the placements, and the two losses.
const MEASURES: usize = 5;
/// The widest gap is at a cut that nothing guards, and more digits would give the counts at that cut.
const GUARDED_GAP_SCALE: Scale = Scale(5);

/// How well a model's probabilities fit the labels. Pairs list the label 0 first.
///
/// Logits are capped at ±16, and count as tied within 1/64, or less in a table of up to 4,096 rows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Performance {
    /// In each class.
    pub rows: [usize; 2],
    /// The area under the ROC curve.
    pub auc: f64,
    /// DeLong's. It needs two rows of each class.
    pub auc_variance: Option<f64>,
    /// The most by which the true positive rate exceeds the false one. Where small counts are
    /// withheld, it is rounded by up to a 64th of itself.
    pub ks: f64,
    /// The mean squared difference between probability and label.
    pub brier: f64,
    /// The mean of −ln of the probability that was given to a row's own class.
    pub log_loss: f64,
    /// The rows with a probability under a half, unless a side has too few of a class.
    pub below_half: Option<[usize; 2]>,
    /// Up to twenty, from the lowest probabilities up.
    pub groups: Vec<ScoreGroup>,
    /// The intercept and slope of a fit of the labels on the logits, if one was made and exists.
    pub calibration_line: Option<[f64; 2]>,
}

/// Rows with similar probabilities.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScoreGroup {
    /// In each class.
    pub rows: [usize; 2],
    /// The sum of their probabilities.
    pub expected: f64,
}

impl Session<'_, '_> {
    /// About sixty flights: all columns of a [`Performance`] but the last.
    pub(super) async fn measure_performance(
        &mut self,
        scored: &Scored,
        least: usize,
    ) -> Result<Vec<Shared>> {
        let found = self.add_up(scored).await?;
        let edges = Edges::of(&found);
        let ranking = self.placements(&found).await?;
        let gap = self.widest_gap(&edges, scored.rows()).await?;
        let Cuts { sums, is_shown, is_half_shown } = self.cut_into_groups(&edges, least).await?;

        let (sums, is_shown) = (
            sums.above(&edges.all()),
            is_shown.above(&Fixed::repeated(self.role, 1.0, 1, Scale::WHOLE)),
        );
        let expected = self.exact_products(&sums.columns_in(2..3), &is_shown).await?;
        let numbers =
            Fixed::stacked(vec![ranking, found.squared_errors.raw(), found.loss.raw(), expected]);
        let counts = sums.above(&edges.half()).columns_in(0..2).as_column();
        let counts =
            shown_counts(self, &counts, &is_shown.above(&is_half_shown).each_repeated(2)).await?;
        let gap = self
            .leading_bits(&gap, if least > 1 { GUARDED_GAP_SCALE } else { LEADING_SCALE })
            .await?;
        Ok(self
            .leading_bits(&numbers, LEADING_SCALE)
            .await?
            .into_iter()
            .chain(gap)
            .chain([counts])
            .collect())
    }
}

impl Performance {
    pub(crate) const COLUMN_LENGTHS: [usize; 6] =
        [MEASURES + CUTS + 1, MEASURES + CUTS + 1, 1, 1, 2 * (CUTS + 2), LINE_LENGTH];

    /// There is none without rows of both classes, as where the columns hold only zeros.
    pub(crate) fn read(columns: &[Vec<Fp>]) -> Option<Performance> {
        let numbers = read_leading_bits(&columns[0], &columns[1]);
        let (&[placed, spread_0, spread_1, squared_errors, loss], expected) =
            numbers.split_first_chunk()?;
        let pair = |own: &[Fp]| Some([read_shown_count(own[0])?, read_shown_count(own[1])?]);
        let mut cuts = Vec::from_iter(columns[4].chunks(2).map(pair));
        let below_half = cuts.pop()?;
        let rows = cuts[CUTS].filter(|own| !own.contains(&0))?;
        let [n0, n1] = rows.map(|own| own as f64);

        let (mut groups, mut last) = (Vec::new(), ([0; 2], 0.0));
        for (below, expected) in cuts.into_iter().zip(expected) {
            let Some(below) = below.filter(|&below| below != last.0) else { continue };
            let expected = expected * PROBABILITY_SCALE.unit();
            let rows = [below[0].checked_sub(last.0[0])?, below[1].checked_sub(last.0[1])?];
            groups.push(ScoreGroup { rows, expected: expected - last.1 });
            last = (below, expected);
        }
        let of_mean =
            |spread: f64, own: f64, other: f64| spread / (own - 1.0) / (2.0 * own * other).powi(2);
        Some(Performance {
            rows,
            auc: (placed / (2.0 * n0 * n1)).min(1.0),
            auc_variance: (n0.min(n1) > 1.0)
                .then(|| of_mean(spread_0, n0, n1) + of_mean(spread_1, n1, n0)),
            ks: (read_leading_bits(&columns[2], &columns[3])[0] / (n0 * n1)).min(1.0),
            brier: squared_errors * (ERROR_SCALE + ERROR_SCALE).unit() / (n0 + n1),
            log_loss: loss * LOGIT_SCALE.unit() / (n0 + n1),
            below_half: below_half.filter(|own| own[0] <= rows[0] && own[1] <= rows[1]),
            groups,
            calibration_line: read_line(&columns[5]),
        })
    }
}

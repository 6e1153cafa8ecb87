//! All that an assessment takes from the rows: a histogram of the logits by class, and two losses.

use super::scored::{LOGIT_BITS, LOGIT_SCALE, Scored};
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fit::precision::LOOK_UP_SCALE;
use crate::private::fixed::forms::{Fixed, Pending};
use crate::private::join::moments::totals;
use crate::private::lookup::evaluate::Domain;
use crate::private::lookup::taylor::Table;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::scale::{Scale, two_to};

/// Rows that share a bin count as tied. That matters most among few rows, where bins are cheap too.
pub const FEWEST_BINS: usize = 1 << 11;
pub const MOST_BINS: usize = 1 << 14;
const BINS_TIMES_ROWS: usize = 1 << 24;
/// Keeps logits that are equal but for rounding, such as 0, away from the edge of a bin.
const NUDGE: f64 = 3.1e-7;
pub const ERROR_SCALE: Scale = Scale(30);

pub struct Totals {
    /// How many rows of each class are in each bin, from the lowest logits up.
    pub by_class: [Fixed; 2],
    /// At twice [`ERROR_SCALE`].
    pub squared_errors: Fixed,
    /// At [`LOGIT_SCALE`].
    pub loss: Fixed,
}

impl Totals {
    pub fn bins(&self) -> usize {
        self.by_class[0].rows()
    }

    /// In the middle of a bin.
    pub fn probability(&self, bin: usize) -> f64 {
        let logit = two_to(LOGIT_BITS) * ((2 * bin + 1) as f64 / self.bins() as f64 - 1.0);
        (1.0 + libm::exp(-logit)).recip()
    }
}

impl Session<'_, '_> {
    /// Three flights.
    pub async fn add_up(&mut self, Scored { logits, labels, presence }: &Scored) -> Result<Totals> {
        let (role, rows) = (self.role, presence.rows());
        let bins = (BINS_TIMES_ROWS / rows.next_power_of_two()).clamp(FEWEST_BINS, MOST_BINS);
        let from_lowest =
            logits.plus(&Fixed::repeated(role, two_to(LOGIT_BITS) + NUDGE, rows, LOGIT_SCALE));
        let bits = LOGIT_SCALE.0 + LOGIT_BITS + 1;
        let mut places =
            self.floor(&from_lowest.cells.opened, bits, bits - bins.ilog2() as i32).await?;
        places.add_multiple(Fp::from(bins as u128), &self.share(Axis::Rows, &labels.cells.opened));
        let domain = Domain { scale: LOGIT_SCALE, bound: LOGIT_BITS + 1 };
        let ([sigmoid, curved], is_positive) = self
            .look_up_with_loss(&logits.cells.opened, domain, &Table::sigmoid_for_fitting())
            .await?;
        let pending = [
            Pending::column(places, Scale::WHOLE),
            Pending::column(sigmoid, LOOK_UP_SCALE),
            Pending::column(curved, LOOK_UP_SCALE),
            Pending::column(is_positive, Scale::WHOLE),
        ];
        let [places, sigmoid, curved, is_positive] = self.open_all(pending).await?;

        // log(1 + e^z) − y·z is the curved part, plus (b − y)·z.
        let errors =
            self.round(&sigmoid, 1.0, ERROR_SCALE).await?.minus(&labels.widened(1.0, ERROR_SCALE));
        let curved = self.round(&curved, 2.0, LOGIT_SCALE).await?;
        let signs = self.keep(is_positive).await?.minus(labels);
        let pending = [
            Pending::in_pieces(
                self.histogram(&places.cells, bins.ilog2() + 1).await?,
                1,
                Scale::WHOLE,
            ),
            self.row_products(&errors, presence).await?,
            self.row_products(&curved.transposed(), &presence.transposed()).await?,
            self.row_products(&logits.transposed(), &signs.transposed()).await?,
        ];
        let [counts, errors, curved, linear] = self.open_all(pending).await?;
        let (counts, errors) = (self.keep(counts).await?, self.keep(errors).await?);
        let squared_errors = self.row_squares(&errors.transposed()).await?;

        // An absent row has the logit 0 and the label 0.
        let absent = totals(&presence.complement(role)).scatter(&[bins / 2], bins);
        Ok(Totals {
            by_class: [counts.rows_in(0..bins).minus(&absent), counts.rows_from(bins)],
            squared_errors: self.open_whole(squared_errors).await?,
            loss: self.keep(curved.plus(&linear)).await?,
        })
    }
}

//! Rows with their logits, capped so that each falls into a bin.

use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::opening::Reach;
use crate::private::sharing::session::Session;
use crate::scale::{Scale, two_to};

pub const LOGIT_SCALE: Scale = Scale(36);
/// Every capped logit is under 2^this in size.
pub const LOGIT_BITS: i32 = 4;
/// A probability of 1e-7. Only a separated term gives less.
const CAP: f64 = 16.0 - 1.0 / 128.0;
/// Of the logits as they are held against the cap.
const ROUGH_SCALE: Scale = Scale(12);

/// Columns in which a row that is absent has only zeros.
pub struct Scored {
    pub logits: Fixed,
    pub labels: Fixed,
    pub presence: Fixed,
}

impl Scored {
    pub fn rows(&self) -> usize {
        self.presence.rows()
    }
}

impl Session<'_, '_> {
    /// Three or four flights, for `logits` of at most 2^`bits` in size.
    pub async fn capped(&mut self, logits: &Exact, bits: i32) -> Result<Fixed> {
        let bits = bits.max(LOGIT_BITS) + 1;
        let logits = self.round(logits, two_to(bits), LOGIT_SCALE).await?;
        let blinded = self.blinded(&logits.cells.opened);
        let dropped = (LOGIT_SCALE - ROUGH_SCALE).unit();
        let rough = self.scale(&blinded, Reach::bits(LOGIT_SCALE.0 + bits), dropped);
        let (cap, bits) = (ROUGH_SCALE.threshold(CAP), ROUGH_SCALE.0 + bits);
        let jumps = [(1 - (1 << bits), -Fp::ONE), (-cap, Fp::ONE), (cap, Fp::ONE)];
        let sides = self.steps_within(&rough, &jumps, bits).await?;
        let sides = self.open_whole(Pending::column(sides, Scale::WHOLE)).await?;
        let is_inside = self.exact_products(&sides, &sides).await?.complement(self.role);
        Ok(self.exact_products(&logits, &is_inside).await?.plus(&sides.widened(CAP, LOGIT_SCALE)))
    }
}

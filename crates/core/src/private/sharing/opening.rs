//! Opening vectors under uniform masks, holding them against their tags, and rounding them.

use super::challenge::Axis;
use super::session::Session;
use super::values::{Disguised, Opened, Shared};
use crate::error::Result;
#[cfg(test)]
use crate::hooks::{self, Place, Removed};
use crate::net::peer::STAMP_BYTES;
use crate::private::arithmetic::field::{Fp, P, floor_products, to_bytes};
use crate::role::{Party, Role};
use crate::scale::Scale;

/// How far a value can lie below and above zero, in units of its last bit.
#[derive(Clone, Copy)]
pub struct Reach {
    below: u128,
    above: u128,
}

impl Reach {
    const WIDEST: u128 = 1 << 125;

    /// 2^bits either way.
    pub const fn bits(bits: i32) -> Reach {
        let most = if bits > 125 { Reach::WIDEST } else { 1 << if bits < 0 { 0 } else { bits } };
        Reach { below: most, above: most }
    }

    pub fn between(least: f64, most: f64, scale: Scale) -> Reach {
        let [below, above] =
            [-least, most].map(|end| ((end * scale.one()) as u128).min(Reach::WIDEST));
        Reach { below, above }
    }

    /// That a job gives up on one such value.
    pub fn chance(self) -> f64 {
        (self.below + self.above) as f64 / P as f64
    }
}

impl Session<'_, '_> {
    /// One flight. Each owner adds a fresh uniform pad to its `parts`, so what it sends says
    /// nothing, whatever the other has done before. The caller must check what comes out.
    pub async fn open_unchecked(&mut self, mut parts: Vec<Fp>) -> Result<Opened> {
        #[cfg(test)]
        self.before_opening(&mut parts).await?;
        if self.role == Role::Cs {
            parts.iter_mut().for_each(|part| *part = -*part);
        }
        // An owner knows only its own pad.
        Party::BOTH.into_iter().for_each(|party| self.add_pad(party, &mut parts));
        self.add_the_others(&mut parts).await?;
        Ok(Opened(parts))
    }

    fn add_pad(&mut self, party: Party, parts: &mut [Fp]) {
        #[cfg(test)]
        if hooks::is_removed(Removed::WidePads) || hooks::is_removed(Removed::Pads) {
            let pad = hooks::narrowed(self.supply.random(party, parts.len()));
            return parts.iter_mut().zip(pad).for_each(|(part, pad)| *part += pad);
        }
        self.supply.add_random(party, parts);
    }

    /// At an owner: sends `own`, and adds what the other sends.
    pub async fn add_the_others(&mut self, own: &mut [Fp]) -> Result<()> {
        let own = if self.role == Role::Cs { &mut [] } else { own };
        let mut message = Vec::with_capacity(16 * own.len() + STAMP_BYTES);
        message.extend_from_slice(to_bytes(own));
        let others = self.supply.net.exchange(message, 16 * own.len()).await?;
        let others = others.as_chunks().0.iter();
        own.iter_mut().zip(others).for_each(|(own, &other)| *own += Fp::from_word(other));
        Ok(())
    }

    /// One flight, checked.
    pub async fn open(&mut self, vector: &Shared) -> Result<Opened> {
        Ok(self.open_vectors(&[vector]).await?.remove(0))
    }

    /// One flight for all the `vectors`, checked.
    pub async fn open_vectors(&mut self, vectors: &[&Shared]) -> Result<Vec<Opened>> {
        let parts = Vec::from_iter(vectors.iter().map(|vector| &vector.values[..]));
        let opened = self.open_unchecked(parts.concat()).await?;
        let opened = split(opened, parts.iter().map(|part| part.len()));
        let residuals = vectors.iter().zip(&opened).map(|(v, opened)| self.residual(v, opened));
        self.expect_zeros(residuals.collect()).await?;
        Ok(opened)
    }

    /// The tag that `vector` carried, less the tag of what was opened.
    pub fn residual(&self, vector: &Shared, opened: &Opened) -> Fp {
        let _stage = self.supply.net.verifying();
        vector.tag - self.tag_of(vector.axis, &opened.0)
    }

    /// Notes `parts` of values that must be zero. Once the CS's part is dealt out, Alice's share of
    /// each equals Bob's negated.
    pub async fn expect_zeros(&mut self, parts: Vec<Fp>) -> Result<()> {
        let shares = self.settle(parts).await?;
        self.note_shares_of_zero(shares);
        Ok(())
    }

    pub fn note_shares_of_zero(&mut self, mut shares: Vec<Fp>) {
        if self.role == Role::BOB {
            shares.iter_mut().for_each(|share| *share = -*share);
        }
        #[cfg(test)]
        hooks::visit(self.role, Place::Residuals, &mut shares);
        if self.role != Role::Cs {
            let _stage = self.supply.net.verifying();
            self.transcript.note(&shares);
        }
    }

    /// Deals out the CS's `parts`, which leaves it with zeros and the owners with shares.
    pub async fn settle(&mut self, mut parts: Vec<Fp>) -> Result<Vec<Fp>> {
        let dealt = self.supply.deal(parts.len(), || &parts).await?;
        match self.role {
            Role::Cs => parts.fill(Fp::ZERO),
            Role::Party(_) => parts.iter_mut().zip(dealt).for_each(|(part, dealt)| *part += dealt),
        }
        Ok(parts)
    }

    /// Gives the owners shares of the mask.
    pub async fn disguise(&mut self, opened: Opened) -> Result<Disguised> {
        let mask_share = self.supply.deal(opened.len(), || &opened.0).await?;
        Ok(Disguised { opened, mask_share })
    }

    /// The same values, with one public random number added to each m and each λ. Whatever their masks
    /// were, m − λ is then the value as a whole number, but for the chance of a uniform mask.
    pub fn blinded(&mut self, values: &Opened) -> Opened {
        let blind = Fp::from_word(self.supply.public_stream.words(1)[0]);
        values.map(|all| all.iter().map(|&own| own + blind).collect())
    }

    /// factor·v for a factor in [0, 2), as ⌊factor·m⌋ − ⌊factor·λ⌋. That is within 1 of the true
    /// value, without bias, unless v + λ wrapped around p, which no tag would show. It can have
    /// only if m is within v's `reach` of the ends. Since m is uniform, giving up then says nothing
    /// about v.
    pub fn scale(&mut self, Opened(values): &Opened, reach: Reach, factor: f64) -> Opened {
        let safe = P - reach.above - reach.below;
        let is_inside = |m: &Fp| m.value().wrapping_sub(reach.above) < safe;
        let all_inside = values.iter().fold(true, |all, m| all & is_inside(m));
        #[cfg(test)]
        let all_inside =
            hooks::guarded(self.role, values.len() as f64 * reach.chance()) || all_inside;
        self.may_have_wrapped |= self.role != Role::Cs && !all_inside;
        Opened(floor_products(values, factor))
    }

    /// v with `dropped` fraction bits fewer, ready for products.
    pub async fn truncate(
        &mut self,
        vector: &Opened,
        reach: Reach,
        dropped: Scale,
    ) -> Result<Disguised> {
        let truncated = self.scale(vector, reach, dropped.unit());
        self.disguise(truncated).await
    }

    /// v / 2^dropped for any |v| < 2^125, with no giving up. If m lies near the ends, the owners read
    /// m and λ as signed numbers, in which they have not wrapped. The CS cannot know where that is,
    /// so the result is shared and not opened.
    pub async fn truncate_wide(&mut self, Opened(values): &Opened, dropped: u32) -> Result<Shared> {
        let unsigned = |value: &Fp| Fp::from(value.value() >> dropped);
        let shift = |value: &Fp| Fp::from_signed(value.signed() >> dropped) - unsigned(value);
        let is_signed = |m: &Fp| self.role != Role::Cs && matches!(m.value() >> 125, 0 | 3);
        let signs = Vec::from_iter(values.iter().map(is_signed));
        let read = |(m, &is_signed): (&Fp, &bool)| {
            if is_signed { unsigned(m) + shift(m) } else { unsigned(m) }
        };
        let mut result =
            self.share(Axis::Rows, &Opened(values.iter().zip(&signs).map(read).collect()));
        let shifts = Vec::from_iter(values.iter().map(shift));
        let challenge = self.challenge(Axis::Rows);
        let tagged =
            Vec::from_iter(shifts.iter().enumerate().map(|(i, &shift)| challenge.entry(i) * shift));
        let dealt = self.supply.deal(2 * values.len(), || [shifts, tagged].concat()).await?;
        for i in (0..values.len()).filter(|&i| signs[i]) {
            result.values[i] -= dealt[i];
            result.tag -= dealt[values.len() + i];
        }
        Ok(self.computed(result))
    }

    /// The CS's part would hide a value even under a pad that a test has narrowed.
    #[cfg(test)]
    async fn before_opening(&mut self, parts: &mut Vec<Fp>) -> Result<()> {
        if hooks::is_removed(Removed::WidePads) || hooks::is_removed(Removed::Pads) {
            *parts = self.settle(std::mem::take(parts)).await?;
        }
        hooks::visit(self.role, Place::Opening, parts);
        Ok(())
    }
}

/// Cuts `opened` into pieces of the given lengths.
pub fn split(mut opened: Opened, lengths: impl DoubleEndedIterator<Item = usize>) -> Vec<Opened> {
    let last = |length: usize| match opened.len() - length {
        0 => Opened(std::mem::take(&mut opened.0)),
        start => Opened(opened.0.split_off(start)),
    };
    let mut pieces = Vec::from_iter(lengths.rev().map(last));
    pieces.reverse();
    pieces
}

//! The two forms of a secret vector, and the steps between them.
//!
//! A [`Shared`] vector is a pair of additive shares. A [`Disguised`] one is a public m = v + λ
//! whose mask λ the CS knows. The CS follows along with every public value at zero.

use serde::{Deserialize, Serialize};
use zeroize::Zeroize;

use super::session::Session;
use super::supply::Mask;
use crate::error::Result;
use crate::net::peer::STAMP_BYTES;
use crate::net::seat::Seat;
use crate::private::arithmetic::field::{Fp, from_bytes, pairwise, to_bytes};
use crate::random::Stream;
use crate::role::Role;

/// A value that goes through [`Session::disguise`] must be at most 2^`DISGUISE_BITS` in size.
pub const DISGUISE_BITS: i32 = 85;

/// One party's share of v, and of its tag ⟨κ, v⟩.
#[derive(Serialize, Deserialize)]
pub struct Shared {
    pub values: Vec<Fp>,
    pub tag: Fp,
}

impl Shared {
    pub fn zeros(length: usize) -> Shared {
        Shared { values: vec![Fp::ZERO; length], tag: Fp::ZERO }
    }

    /// self += factor·other
    pub fn add_multiple(&mut self, factor: Fp, other: &Shared) {
        self.values.iter_mut().zip(&other.values).for_each(|(own, &other)| *own += factor * other);
        self.tag += factor * other.tag;
    }

    pub fn subtract(&mut self, other: &Shared) {
        self.values.iter_mut().zip(&other.values).for_each(|(own, &other)| *own -= other);
        self.tag -= other.tag;
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.values.zeroize();
    }
}

pub struct Disguised {
    pub public: Vec<Fp>,
    pub mask: Mask,
}

impl Disguised {
    pub fn len(&self) -> usize {
        self.public.len()
    }

    /// The image under a linear map, which needs no help from anyone.
    pub fn map(&self, linear: impl Fn(&[Fp]) -> Vec<Fp>) -> Disguised {
        let bobs = self.mask.bobs.as_deref().map(&linear);
        let mask = Mask { share: linear(&self.mask.share), bobs };
        Disguised { public: linear(&self.public), mask }
    }

    pub fn slice(&self, range: std::ops::Range<usize>) -> Disguised {
        self.map(|values| values[range.clone()].to_vec())
    }

    /// A party's share of m − λ.
    pub fn share(&self, role: Role) -> Vec<Fp> {
        let share = |public, mask: Fp| if role == Role::ALICE { public - mask } else { -mask };
        pairwise(&self.public, &self.mask.share, share)
    }
}

/// A disguised vector for which m = v + λ holds over the integers, with no wrap-around. Only
/// such a vector can be truncated or looked up.
pub struct Unwrapped(pub Disguised);

impl Session<'_, '_> {
    /// One flight: the sum of both parties' `own`, under a uniform mask.
    pub async fn input(&mut self, own: &[Fp]) -> Result<Disguised> {
        let mask = self.supply.random(own.len());
        self.open(own, mask).await
    }

    /// One flight, checked: `vector` under a uniform mask, whatever its size.
    pub async fn hide(&mut self, vector: &Shared) -> Result<Disguised> {
        let mask = self.supply.random(vector.values.len());
        self.open_checked(vector, mask).await
    }

    /// One flight, checked: `vector` under a mask that hides it to 2^−40 and never wraps.
    pub async fn disguise(&mut self, vector: &Shared) -> Result<Unwrapped> {
        let count = vector.values.len();
        let mask = self.supply.deal(count, |stream| unwrapping_masks(stream, count)).await?;
        self.open_checked(vector, mask).await.map(Unwrapped)
    }

    pub async fn open_checked(&mut self, vector: &Shared, mask: Mask) -> Result<Disguised> {
        let opened = self.open(&vector.values, mask).await?;
        self.check(vector, &opened).await?;
        Ok(opened)
    }

    /// Makes share + mask public. The transcript notes it, so both parties must see the same.
    pub async fn open(&mut self, share: &[Fp], mask: Mask) -> Result<Disguised> {
        let Seat::Party { peer, .. } = &self.supply.net.seat else {
            return Ok(Disguised { public: vec![Fp::ZERO; share.len()], mask });
        };
        let own = pairwise(share, &mask.share, |share, mask| share + mask);
        let mut message = Vec::with_capacity(16 * own.len() + STAMP_BYTES);
        message.extend_from_slice(to_bytes(&own));
        let others = from_bytes(&peer.exchange(message, 16 * own.len()).await?);
        let public = pairwise(&own, &others, |own, others| own + others);
        let _stage = self.supply.net.verifying();
        self.transcript.note(&public);
        Ok(Disguised { public, mask })
    }

    /// Back to shares, with a tag.
    pub async fn share(&mut self, vector: &Disguised) -> Result<Shared> {
        Ok(Shared { values: vector.share(self.role), tag: self.tag_of(vector).await? })
    }

    /// factor·v for a factor in [0, 2), as ⌊factor·m⌋ − ⌊factor·λ⌋. That is within 1 of the true
    /// value, without bias, and cannot fail.
    pub async fn scale(&mut self, vector: &Unwrapped, factor: f64) -> Result<Disguised> {
        let scaled = |values: &[Fp]| floor_products(values, factor);
        let Unwrapped(Disguised { public, mask }) = vector;
        let mask = self.supply.deal(public.len(), |_| scaled(&mask.share)).await?;
        Ok(Disguised { public: scaled(public), mask })
    }

    /// v / 2^bits
    pub async fn truncate(&mut self, vector: &Unwrapped, bits: i32) -> Result<Disguised> {
        self.scale(vector, libm::scalbn(1.0, -bits)).await
    }

    /// Shares of the sums of x ⊙ y over each run of `run` entries: with runs of 1, S2PHP.
    pub async fn products(&mut self, x: &Disguised, y: &Disguised, run: usize) -> Result<Shared> {
        let sums = |terms: Vec<Fp>| -> Vec<Fp> {
            terms.chunks(run).map(|terms| terms.iter().copied().sum()).collect()
        };
        let times = |left: &[Fp], right: &[Fp]| pairwise(left, right, |left, right| left * right);
        let count = x.len() / run;

        // xy = m_x·y − λ_x·m_y + λ_x·λ_y
        let masks = self.supply.deal(count, |_| sums(times(&x.mask.share, &y.mask.share))).await?;
        let (first, second) =
            (times(&x.public, &y.share(self.role)), times(&x.mask.share, &y.public));
        let cross = sums(pairwise(&first, &second, |first, second| first - second));
        let values = pairwise(&cross, &masks.share, |cross, masks| cross + masks);

        // The tag is the same sum with κ in every term, so the CS deals each mask times κ.
        let _stage = self.supply.net.verifying();
        let challenge = &self.challenge;
        let mut tag = self.supply.deal_one(|| challenge.tag(&masks.share)).await?;
        tag += challenge.tag(&sums(times(&x.public, &y.public)));
        for (masked, other) in [(x, y), (y, x)] {
            let weighted = |(i, &mask): (usize, &Fp)| challenge.entry(i / run) * mask;
            let choose =
                |_: &mut Stream| masked.mask.share.iter().enumerate().map(weighted).collect();
            tag -= crate::private::arithmetic::field::dot(
                &self.supply.deal(x.len(), choose).await?.share,
                &other.public,
            );
        }
        Ok(self.computed(Shared { values, tag }))
    }
}

/// Uniform on [2^85, 2^126 − 2^85).
fn unwrapping_masks(stream: &mut Stream, count: usize) -> Vec<Fp> {
    const MARGIN: u128 = 1 << DISGUISE_BITS;
    #[cfg(test)]
    if crate::tests::faults::is_removed(crate::tests::faults::Removed::Disguise) {
        return vec![Fp::from(MARGIN); count];
    }
    let mut masks = Vec::with_capacity(count);
    while masks.len() < count {
        let draws = stream.words(count - masks.len()).into_iter();
        let draws = draws.map(|word| u128::from_le_bytes(word) >> 2);
        masks.extend(
            draws.filter(|draw| (MARGIN..(1 << 126) - MARGIN).contains(draw)).map(Fp::from),
        );
    }
    masks
}

/// ⌊factor·value⌋, exactly, for a factor in [0, 2).
fn floor_products(values: &[Fp], factor: f64) -> Vec<Fp> {
    let (fraction, exponent) = libm::frexp(factor);
    let (mantissa, shift) = (libm::scalbn(fraction, 53) as u64, (53 - exponent) as u32);
    let product = |value: &Fp| {
        let low = u128::from(value.value() as u64) * u128::from(mantissa);
        let high = u128::from((value.value() >> 64) as u64) * u128::from(mantissa) + (low >> 64);
        Fp::from(match shift.checked_sub(64) {
            Some(rest) => high.checked_shr(rest).unwrap_or(0),
            None => high << (64 - shift) | u128::from(low as u64 >> shift),
        })
    };
    values.iter().map(product).collect()
}

#[cfg(test)]
mod tests {
    use num_bigint::BigInt;
    use proptest::prelude::*;

    use super::*;
    use crate::tests::{modulo_p, seeded};

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn scaling_is_exact(value in 0..1u128 << 126, mantissa in 0..1u64 << 53, shift in 52..200i32) {
            let factor = libm::scalbn(mantissa as f64, -shift);
            let expected = modulo_p((BigInt::from(value) * mantissa) >> shift);
            prop_assert_eq!(floor_products(&[value.into()], factor)[0].value(), expected);
        }
    }
}

//! How an owner's numbers enter a job. Only their holder sends, under a mask that it holds whole,
//! so the other owner has no way to shift them.

use std::mem::take;

use bytes::Bytes;

use super::challenge::Axis;
use super::session::Session;
use super::values::{Disguised, Opened};
use crate::error::{Error, Result};
#[cfg(test)]
use crate::hooks::{self, Place, Removed};
use crate::net::seat::Seat;
use crate::private::arithmetic::field::{Fp, from_bytes, pairwise, to_bytes};
use crate::role::{Party, Role};

/// An input whose flight is under way.
pub struct SentInput {
    masks: [Opened; 2],
    sent: Vec<Fp>,
    claim: u8,
}

impl Session<'_, '_> {
    /// One flight: Alice's vector and Bob's, of the given `lengths`.
    pub async fn input(&mut self, own: &[Fp], lengths: [usize; 2]) -> Result<[Disguised; 2]> {
        Ok(self.input_with_claim(own, lengths, 0).await?.0)
    }

    /// One flight: the sum of the owners' vectors.
    pub async fn input_sum(&mut self, own: &[Fp]) -> Result<Disguised> {
        let [alices, bobs] = self.input(own, [own.len(); 2]).await?;
        Ok(alices.plus(&bobs))
    }

    /// One flight: vectors of one `length` that each have at most one holder, whom the CS is not
    /// told. Both owners send, and whoever does not claim a vector must prove that it sent zeros.
    /// `rest` goes along as in [`Session::input`].
    pub async fn input_held(
        &mut self,
        held: &[Option<Vec<Fp>>],
        length: usize,
        rest: (&[Fp], [usize; 2]),
    ) -> Result<(Vec<Disguised>, [Disguised; 2])> {
        let (mut own, mut claim, total) = (Vec::new(), 0, held.len() * length);
        for (index, vector) in held.iter().enumerate() {
            claim |= u8::from(vector.is_some()) << index;
            own.extend(vector.iter().flatten());
            own.resize((index + 1) * length, Fp::ZERO);
        }
        own.extend(rest.0);
        let lengths = rest.1.map(|rest| total + rest);
        let (both, claims) = self.input_with_claim(&own, lengths, claim).await?;
        Session::check_claims(claims)?;
        let mut sums = Vec::new();
        for index in 0..held.len() {
            let pair = both.each_ref().map(|all| all.slice(index * length..(index + 1) * length));
            for (vector, claim) in pair.iter().zip(claims) {
                self.expect_zeros_unless(claim >> index & 1 == 1, &vector.opened).await?;
            }
            sums.push(pair[0].plus(&pair[1]));
        }
        Ok((sums, both.each_ref().map(|all| all.slice(total..all.len()))))
    }

    pub fn check_claims([alices, bobs]: [u8; 2]) -> Result<()> {
        match alices & bobs {
            0 => Ok(()),
            _ => Err(Error::Verification("both owners claim a column that only one may hold")),
        }
    }

    /// The proof that a `vector` is zero. The CS deals for it in any case, and the owners pass over
    /// one that `is_claimed`.
    pub async fn expect_zeros_unless(&mut self, is_claimed: bool, vector: &Opened) -> Result<()> {
        let shares = self.settle(self.long_tag(vector)).await?;
        #[cfg(test)]
        let is_claimed = is_claimed || hooks::is_removed(Removed::ProofOfZeros);
        self.note_shares_of_zero(if is_claimed { Vec::new() } else { shares });
        Ok(())
    }

    /// Parts of the tags of each piece of a vector that may be longer than κ.
    pub fn long_tag(&self, vector: &Opened) -> Vec<Fp> {
        let _stage = self.supply.net.verifying();
        let pieces = vector.0.chunks(self.challenge(Axis::Rows).sum.len());
        pieces.map(|piece| self.tag_of(Axis::Rows, piece)).collect()
    }

    async fn input_with_claim(
        &mut self,
        own: &[Fp],
        lengths: [usize; 2],
        claim: u8,
    ) -> Result<([Disguised; 2], [u8; 2])> {
        let (input, (message, expected)) = self.start_input(own, lengths, claim);
        let received = match &self.supply.net.seat {
            Seat::Party { peer, .. } => peer.exchange(message, expected).await?,
            Seat::Cs(_) => Bytes::new(),
        };
        Ok(self.finish_input(input, &received))
    }

    /// The first half of an input, with the message to send and the length of the other's.
    pub fn start_input(
        &mut self,
        own: &[Fp],
        lengths: [usize; 2],
        claim: u8,
    ) -> (SentInput, (Vec<u8>, usize)) {
        #[cfg(test)]
        let own = &hooks::visited(self.role, Place::Input, own);
        let masks =
            Party::BOTH.map(|party| Opened(self.supply.random(party, lengths[party.index()])));
        let Role::Party(party) = self.role else {
            return (SentInput { masks, sent: Vec::new(), claim }, Default::default());
        };
        debug_assert_eq!(own.len(), lengths[party.index()]);
        let sent = pairwise(own, &masks[party.index()].0, |own, mask| own + mask);
        let message = [to_bytes(&sent), &[claim]].concat();
        (SentInput { masks, sent, claim }, (message, 16 * lengths[party.other().index()] + 1))
    }

    /// Alice's vector and Bob's, and their claims.
    pub fn finish_input(&mut self, input: SentInput, received: &[u8]) -> ([Disguised; 2], [u8; 2]) {
        let SentInput { masks: [mut alices_mask, mut bobs_mask], sent, claim } = input;
        let (Role::Party(party), Some((&others_claim, others))) =
            (self.role, received.split_last())
        else {
            let alices =
                Disguised { mask_share: vec![Fp::ZERO; alices_mask.len()], opened: alices_mask };
            return (
                [alices, Disguised { mask_share: bobs_mask.0.clone(), opened: bobs_mask }],
                [0; 2],
            );
        };
        let claims = party.ordered(claim, others_claim);
        self.transcript.note(&claims.map(|claim| Fp::from(u128::from(claim))));
        let [alices, bobs] = party.ordered(sent, from_bytes(others)).map(Opened);
        let alices = Disguised { opened: alices, mask_share: take(&mut alices_mask.0) };
        ([alices, Disguised { opened: bobs, mask_share: take(&mut bobs_mask.0) }], claims)
    }
}

//! How an owner's numbers enter a job. Only their holder sends, under a mask that it holds whole,
//! so the other owner has no way to shift them.

use super::challenge::Axis;
use super::session::Session;
use super::values::{Disguised, Opened};
use crate::error::{Error, Result};
#[cfg(test)]
use crate::hooks::{self, Place, Removed};
use crate::net::seat::Seat;
use crate::private::arithmetic::field::{Fp, from_bytes, pairwise, to_bytes};
use crate::role::Party;

impl Session<'_, '_> {
    /// One flight: Alice's vector and Bob's, of the given `lengths`.
    pub async fn input(&mut self, own: &[Fp], lengths: [usize; 2]) -> Result<[Disguised; 2]> {
        Ok(self.input_with_claim(own, lengths, 0).await?.0)
    }

    /// One flight: the sum of the owners' vectors.
    pub async fn input_sum(&mut self, own: &[Fp]) -> Result<Disguised> {
        let [alices, bobs] = self.input(own, [own.len(); 2]).await?;
        Ok(alices.plus(Fp::ONE, &bobs))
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
        if claims[0] & claims[1] != 0 {
            return Err(Error::Verification("both owners claim a column that only one may hold"));
        }
        let mut sums = Vec::new();
        for index in 0..held.len() {
            let pair = both.each_ref().map(|all| all.slice(index * length..(index + 1) * length));
            let tags = pair.each_ref().map(|vector| self.long_tag(&vector.opened));
            for (tags, claim) in tags.into_iter().zip(claims) {
                // The CS deals for both, and the owners pass over the holder's.
                let mut shares = self.settle(tags).await?;
                let is_checked = claim >> index & 1 == 0;
                #[cfg(test)]
                let is_checked = is_checked && !hooks::is_removed(Removed::ProofOfZeros);
                shares.truncate(if is_checked { shares.len() } else { 0 });
                self.note_shares_of_zero(shares);
            }
            sums.push(pair[0].plus(Fp::ONE, &pair[1]));
        }
        Ok((sums, both.each_ref().map(|all| all.slice(total..all.len()))))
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
        #[cfg(test)]
        let own = &hooks::visited(self.role, Place::Input, own);
        let masks = Party::BOTH.map(|party| self.supply.random(party, lengths[party.index()]));
        let Seat::Party { party, peer, .. } = &self.supply.net.seat else {
            let [alices, bobs] = masks;
            let alices =
                Disguised { mask_share: vec![Fp::ZERO; lengths[0]], opened: Opened(alices) };
            let bobs = Disguised { mask_share: bobs.clone(), opened: Opened(bobs) };
            return Ok(([alices, bobs], [0; 2]));
        };
        debug_assert!(own.len() == lengths[party.index()]);
        let sent = pairwise(own, &masks[party.index()], |own, mask| own + mask);
        let expected = 16 * lengths[party.other().index()];
        let received = peer.exchange([to_bytes(&sent), &[claim]].concat(), expected + 1).await?;
        let claims = party.ordered(claim, received[expected]);
        self.transcript.note(&claims.map(|claim| Fp::from(u128::from(claim))));
        let [alices, bobs] = party.ordered(sent, from_bytes(&received[..expected])).map(Opened);
        let [alices_mask, bobs_mask] = masks;
        let alices = Disguised { opened: alices, mask_share: alices_mask };
        Ok(([alices, Disguised { opened: bobs, mask_share: bobs_mask }], claims))
    }
}

//! Whether the owners' transcripts agree, and opening a value to both once they do.
//!
//! Whoever got the other's digest could search it at leisure for the secrets in a residual. So
//! each direction is a dealt equality test, which answers one guess and no more. One owner gets
//! (α, β) and the other (r, ⟨α, r⟩ + β). The second sends d = x − r, and the first answers
//! ⟨α, y − d⟩ + β, which is what the second holds if x = y, and uniform if not.

use super::challenge::Axis;
use super::session::Session;
use super::values::Shared;
use crate::error::{Error, Result};
#[cfg(test)]
use crate::hooks::{self, Place, Removed};
use crate::private::arithmetic::field::{Fp, dot, from_bytes, pairwise, to_bytes};
use crate::random::Seed;
use crate::role::{Party, Role};

const MISMATCH: Error = Error::Verification("a value does not match its tag");
/// Elements of a digest.
const DIGEST: usize = 2;

/// What an owner needs for one verification. It is empty at the CS.
#[derive(Default)]
pub struct EqualityTest {
    /// α and then β, for answering.
    key: Vec<Fp>,
    /// r, for asking, and the answer to expect.
    pad: Vec<Fp>,
    expected: Fp,
}

/// Proof that the transcripts agreed. Only [`Session::verify`] makes one.
pub struct Verified {
    coins: Seed,
}

impl Verified {
    /// Known to both owners, and not to the CS.
    pub fn coins(&self) -> &Seed {
        &self.coins
    }
}

/// A vector in shares between the owners alone, with all that it takes to open it to them.
pub struct Revealable {
    /// The values and then their tag.
    shares: Vec<Fp>,
    axis: Axis,
    test: EqualityTest,
}

impl Session<'_, '_> {
    /// The CS's work for a verification, which may come later or never.
    pub async fn deal_equality_test(&mut self) -> Result<EqualityTest> {
        let mut test = EqualityTest::default();
        for asker in Party::BOTH {
            let key = self.supply.random(asker.other(), DIGEST + 1);
            let pad = self.supply.random(asker, DIGEST);
            let answer = [dot(&key, &pad) + key[DIGEST]];
            let given = self.supply.give(asker, 16, || to_bytes(&answer)).await?;
            match self.role {
                Role::Party(party) if party == asker => {
                    (test.pad, test.expected) = (pad, from_bytes(&given)[0]);
                }
                Role::Party(_) => test.key = key,
                Role::Cs => {}
            }
        }
        Ok(test)
    }

    /// Two flights: checks everything that has been opened so far.
    pub async fn verify(&mut self, test: EqualityTest) -> Result<Verified> {
        let _stage = self.supply.net.verifying();
        let nonce = self.supply.own_stream.words(2);
        let data_may_have_wrapped = self.data_may_have_wrapped.take();
        let Role::Party(party) = self.role else {
            return Ok(Verified { coins: Seed(Default::default()) });
        };
        #[cfg(test)]
        let data_may_have_wrapped =
            data_may_have_wrapped.map(|own| own || hooks::claims_a_wrap(self.role));
        let digest = self.transcript.digest();
        let question = pairwise(&digest, &test.pad, |digest, pad| digest - pad);
        #[cfg(test)]
        let question =
            if hooks::is_removed(Removed::EqualityTest) { digest.clone() } else { question };
        #[cfg(test)]
        let question = hooks::visited(self.role, Place::Question, &question);
        let flag = u8::from(data_may_have_wrapped == Some(true));
        let sent = [to_bytes(&question), nonce.as_flattened(), &[flag]].concat();
        let received = self.supply.net.exchange(sent.clone(), sent.len()).await?;
        let (question, rest) = received.split_at(16 * DIGEST);

        // The answers also vouch for the nonces and flags that came with the questions.
        let coins = party.ordered(&sent[16 * DIGEST..], rest).concat();
        let coins = Seed(blake3::derive_key("EVA-S2PLoR owners' coins 2", &coins));
        let is_given_up = data_may_have_wrapped.is_some() && (flag | rest[rest.len() - 1]) != 0;
        let vouch = |answer: Fp, from: Party| {
            // A wrapped cell spoils the residuals, so then there is nothing to compare.
            let answer = if is_given_up { Fp::ZERO } else { answer };
            blake3::keyed_hash(&coins.0, &[to_bytes(&[answer]), &[from as u8]].concat())
        };
        let difference = pairwise(&digest, &from_bytes(question), |own, others| own - others);
        let (answer, expected) = (dot(&test.key, &difference) + test.key[DIGEST], test.expected);
        #[cfg(test)]
        let (answer, expected) = match hooks::is_removed(Removed::EqualityTest) {
            true => (difference[0], Fp::ZERO),
            false => (answer, expected),
        };
        let answer = vouch(answer, party).as_bytes().to_vec();
        let others = self.supply.net.exchange(answer, blake3::OUT_LEN).await?;
        if vouch(expected, party.other()) != others[..] {
            #[cfg(test)]
            if hooks::is_cheating(self.role) {
                return Ok(Verified { coins });
            }
            return Err(MISMATCH);
        }
        // Only after the check, or a cheater could force a second attempt by steering an opening.
        if is_given_up {
            // A lane's fit ends here, and its job goes on. That must be given up too.
            (self.may_have_wrapped, self.data_may_have_wrapped) = (true, Some(true));
        }
        if self.may_have_wrapped {
            return Err(Error::MaskWrapped);
        }
        Ok(Verified { coins })
    }

    /// The CS's work for [`Session::reveal`].
    pub async fn deal_revealable(&mut self, vector: &Shared) -> Result<Revealable> {
        let shares = self.settle([&vector.values[..], &[vector.tag]].concat()).await?;
        Ok(Revealable { shares, axis: vector.axis, test: self.deal_equality_test().await? })
    }

    /// Three flights: verifies all that the vector depends on, and opens it to both owners. The
    /// next verification covers this opening, so nothing may leave the job before that.
    pub async fn reveal(&mut self, vector: Revealable) -> Result<Vec<Fp>> {
        let Revealable { shares: mut values, axis, test } = vector;
        let tag = values.pop().unwrap_or_default();
        self.verify(test).await?;
        #[cfg(test)]
        hooks::visit(self.role, Place::Revealing, &mut values);
        self.add_the_others(&mut values).await?;
        self.note_shares_of_zero(vec![tag - self.tag_of(axis, &values)]);
        Ok(values)
    }
}

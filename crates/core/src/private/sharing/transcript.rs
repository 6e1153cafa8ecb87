//! What the owners must agree on for a run to count.

use crate::private::arithmetic::field::{Fp, from_bytes, to_bytes};

/// A hash of every residual so far. It is equal at both owners if all went well.
#[derive(Clone, Default)]
pub struct Transcript(blake3::Hasher);

impl Transcript {
    pub fn note(&mut self, values: &[Fp]) {
        self.0.update(to_bytes(values));
    }

    /// Two elements. It must never be sent as it is: a cheater could search it for its secrets.
    pub fn digest(&self) -> Vec<Fp> {
        from_bytes(self.0.finalize().as_bytes())
    }
}

//! Makes jobs give up as if a mask had wrapped, so that a caller can test its retry.

use std::sync::atomic::{AtomicU32, Ordering};

use crate::role::Role;

static LEFT: [AtomicU32; 2] = [AtomicU32::new(0), AtomicU32::new(0)];

/// The next `count` attempts of each owner in this process give up.
pub fn force_retries(count: u32) {
    LEFT.iter().for_each(|left| left.store(count, Ordering::SeqCst));
}

pub(crate) fn take(role: Role) -> bool {
    let Role::Party(party) = role else { return false };
    let one_less = |left: u32| left.checked_sub(1);
    LEFT[party.index()].fetch_update(Ordering::SeqCst, Ordering::SeqCst, one_less).is_ok()
}

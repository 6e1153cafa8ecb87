//! The first frame each way: the protocol's version, the sender's role, and what the link is for.

use crate::frame::{Frame, Kind};
use crate::{Failure, FailureKind, Role};

/// Raised whenever any message, or any bit that both owners must compute alike, changes.
pub const PROTOCOL_VERSION: u8 = 4;
const MAGIC: &[u8] = b"EVA-S2PLoR";

/// What a caller wants of the node that it dials.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// To talk to that node itself.
    Talk,
    /// To wait at its relay for one call.
    Wait,
    /// To be put through its relay to another node.
    Call(Role),
}

/// The magic and the version come first in every release, so that a mismatch can be named.
pub fn hello(role: Role, version: u8, purpose: Purpose) -> Frame {
    let purpose = match purpose {
        Purpose::Talk => [0, 0],
        Purpose::Wait => [1, 0],
        Purpose::Call(callee) => [2, callee as u8],
    };
    Frame { kind: Kind::Hello, payload: [MAGIC, &[version, role as u8], &purpose].concat().into() }
}

/// Holds a hello against this release, and against the role that its key is `pinned` to.
pub fn check(frame: &Frame, own: Role, pinned: Role) -> Result<Purpose, Failure> {
    let refusal = |cause| Failure::new(FailureKind::Lost, cause);
    let foreign = || refusal(format!("{pinned} does not speak the protocol of {own}"));
    match frame.payload.strip_prefix(MAGIC).filter(|_| frame.kind == Kind::Hello) {
        Some(&[version, ..]) if version != PROTOCOL_VERSION => Err(refusal(format!(
            "{pinned} speaks protocol version {version}, and {own} version {PROTOCOL_VERSION}"
        ))),
        Some(&[_, role, _, _]) if role != pinned as u8 => {
            Err(refusal(format!("{own} has pinned this key for {pinned}, and for no other role")))
        }
        Some(&[_, _, 0, 0]) => Ok(Purpose::Talk),
        Some(&[_, _, 1, 0]) => Ok(Purpose::Wait),
        Some(&[_, _, 2, callee]) => Role::from_byte(callee).map(Purpose::Call).ok_or_else(foreign),
        _ => Err(foreign()),
    }
}

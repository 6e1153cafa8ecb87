//! What every step of the paper's protocols works with.

use crate::job::suite::PaperSettings;
use crate::net::seat::Net;
use crate::random::Stream;
use crate::role::Role;

pub(crate) const TOO_LARGE: &str = "a result is too large for a double: scale the inputs down";

/// One node's run of the paper's protocols. The CS runs it on zeros, and deals as it goes.
pub struct Session<'a, 'n> {
    pub net: &'n mut Net<'a>,
    pub role: Role,
    pub settings: PaperSettings,
    pub random: Stream,
}

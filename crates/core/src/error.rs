//! Why a protocol stops, sorted by whose fault it is. No message holds a secret.

/// The transport's own error, passed through unchanged.
pub type ChannelError = Box<dyn std::error::Error + Send + Sync>;

/// A protocol that did not finish.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The job or its input cannot be computed.
    #[error("{0}")]
    Refused(String),
    /// A value was damaged somewhere between the input and the result.
    #[error("verification failed: {0}")]
    Verification(&'static str),
    /// A link failed.
    #[error("{0}")]
    Channel(ChannelError),
    /// The operating system has no randomness to give.
    #[error("no randomness from the operating system: {0}")]
    Randomness(String),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Refuses the job with `reason` unless `holds`.
pub(crate) fn require(holds: bool, reason: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Refused(reason())) }
}

pub(crate) const WRONG_SHARE: Error = Error::Verification("a share does not fit the job");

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
    /// A mask fell where rounding is unsafe, which is rare and does not depend on the data. Both
    /// owners get this error, and the CS has dealt to the end. Run the job again.
    #[error("a random mask could not be used: run the job again")]
    MaskWrapped,
    /// A fit found weights that put every row on the right side, so no finite ones are best.
    #[error("the features separate the classes completely, so no finite fit exists")]
    Separated,
    /// A fit ran out of passes.
    #[error("the fit did not converge")]
    NotConverged,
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

//! The field, and fast products in it.

#[cfg(target_arch = "x86_64")]
mod avx2;
pub mod field;
pub mod kernels;
pub mod operands;
#[cfg(test)]
mod tests;

#[cfg(target_arch = "x86_64")]
pub use avx2::vectorised;

/// Runs `work`. Only x86-64 has wider vectors to choose at run time.
#[cfg(not(target_arch = "x86_64"))]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    work()
}

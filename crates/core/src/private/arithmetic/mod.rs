//! The field, and fast products in it.

#[cfg(target_arch = "x86_64")]
mod avx2;
pub mod field;
pub mod kernels;
pub mod operands;

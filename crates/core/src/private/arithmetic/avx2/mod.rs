//! Kernels in AVX2, for the CPUs that have it. Each has a portable twin that gives the same bits.

#![allow(unsafe_code)]

mod limbs;
pub mod matrices;
pub mod vectors;
pub mod words;

/// Runs `work`, and compiles what is inlined into it for AVX2 as well.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[target_feature(enable = "avx2,bmi2")]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2") {
        // SAFETY: the CPU has both.
        unsafe { run(work) }
    } else {
        work()
    }
}

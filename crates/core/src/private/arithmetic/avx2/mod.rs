//! Kernels in AVX2, for the CPUs that have it. Each has a portable twin that gives the same bits.

#![allow(unsafe_code)]

pub mod vectors;

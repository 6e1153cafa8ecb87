//! The versions of a config file.

use crate::common::failure::{Result, refused};

/// Only an owner's file means something else in each.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Version {
    /// The client chooses how a job runs, and only `min_rows` and `min_batch_size` limit it.
    One,
    /// The owner chooses whatever selects, orders or weighs rows, and disclosure limits are on.
    Two,
}

impl Version {
    pub fn numbered(number: u32) -> Result<Version> {
        match number {
            1 => Ok(Version::One),
            2 => Ok(Version::Two),
            _ => Err(refused(format!("this release reads versions 1 and 2, not {number}"))),
        }
    }
}

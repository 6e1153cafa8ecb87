//! Every option that bears on a table, declared once.
//!
//! The command line's flags and a config's keys are made from [`DATA_OPTIONS`], and a test holds
//! Python's keywords to the flags. A new option needs a field in [`DataOptions`], and an entry here.

mod declared;
pub(crate) mod lists;
mod options;
mod setting;

pub use declared::*;
pub use options::{DataOption, DataOptions};
pub use setting::{Given, Kind, Setting};

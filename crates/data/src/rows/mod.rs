//! Which rows take part in a job, and whether they are the same people as the other owner's.

mod blanks;
mod canonical;
mod cut;
mod id_forms;
mod keys;
mod leaving_out;
mod signs;

pub use blanks::Extent;
pub use id_forms::IdForms;
pub use keys::KEY_SEPARATOR;
pub(crate) use keys::is_rounded;
pub use leaving_out::{LeftOut, Needs};
pub use signs::Signs;

pub use canonical::Canonical;

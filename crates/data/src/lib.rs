//! A data owner's table in EVA-S2PLoR: reading it as people save it, turning it into a matrix,
//! and scoring the model's predictions.
//!
//! Data flows one way: file → [`Table`] → [`Profile`] → [`Preparation`] → [`Prepared`].
//!
//! ```
//! use eva_data::{ColumnChoices, Preparation, Profile, ReadOptions, Scale, Table};
//!
//! let file = "weight;colour\n1,5;red\n2,5;blue\n";
//! let table = Table::from_bytes(file.into(), &ReadOptions::default())?;
//! let profile = Profile::of(&table, &[0, 1], &ColumnChoices::default(), &[], Scale::None)?;
//! let preparation = Preparation::fit(profile)?;
//! assert_eq!(preparation.feature_names(), ["weight", "colour=blue", "colour=red"]);
//! let prepared = preparation.apply(&table, &[1, 0], false)?;
//! assert_eq!(prepared.matrix, ndarray::array![[2.5, 1.0, 0.0], [1.5, 0.0, 1.0]]);
//! # Ok::<(), eva_data::Error>(())
//! ```

mod cell;
mod codes;
mod dates;
mod error;
mod inspect;
mod interpret;
mod labels;
mod limits;
mod link;
mod metrics;
mod note;
mod numbers;
mod options;
mod prepare;
mod read;
mod rows;
mod scores;
pub mod settings;
mod table;
mod text;
mod units;
mod values;

pub use codes::Code;
pub use error::Error;
pub use inspect::{Inspection, Roles, inspect};
pub use labels::{ClassNames, LabelCoding};
pub use limits::{MAX_COLUMNS, MAX_LINK_RULES, MAX_ROWS};
pub use link::{LinkCounts, LinkKeys, LinkRule};
pub use metrics::{CalibrationBin, Confusion, Decile, Evaluation, Metrics};
pub use note::{Note, Reader};
pub use numbers::read_numbers;
pub use options::{ColumnChoices, Decimal, Delimiter, Gaps, Join, ReadOptions, Scale};
pub use prepare::{
    CodedColumn, Coding, ColumnKind, Marker, POOL, Preparation, Prepared, Profile, Shape,
};
pub use read::bytes_held_whole;
pub use rows::{Canonical, Extent, IdForms, KEY_SEPARATOR, LeftOut, Needs, Signs};
pub use scores::{text_cell, write_scores};
pub use settings::DataOptions;
pub use table::Table;
pub use text::{folded, is_among, same_name};
pub use values::ValueOptions;

//! Tables that the Python package wrote from DataFrames, about which nothing need be guessed.

use clap::Args;
use eva_cli::data_options::meant_for;
use eva_core::Party;
use eva_data::{DataOptions, Decimal, Delimiter, ReadOptions};

#[derive(Args, Default, PartialEq)]
pub struct Frames {
    /// `alice:` or `bob:`, for an owner whose file is a DataFrame
    #[arg(long, hide = true)]
    frame: Vec<String>,
    /// OWNER:COLUMN, for a column whose type makes it categories
    #[arg(long, hide = true)]
    frame_categorical: Vec<String>,
}

impl Frames {
    pub fn apply(&self, party: Party, mut options: DataOptions) -> DataOptions {
        let typed = meant_for(party, &self.frame_categorical);
        options.choices.categorical.extend(typed.map(String::from));
        if meant_for(party, &self.frame).next().is_some() {
            // A DataFrame knows its gaps, so `NA` in it is text.
            options.values.no_default_missing = true;
            options.read = ReadOptions {
                delimiter: Some(Delimiter::Comma),
                decimal: Some(Decimal::Point),
                encoding: Some("utf-8".into()),
                header_row: Some(1),
                ..ReadOptions::default()
            };
        }
        options
    }
}

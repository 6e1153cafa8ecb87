//! What the cells of local files mean, and which rows are left out.

use clap::Args;
use eva_core::Party;
use eva_data::{Gaps, ValueOptions};

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Gaps and codes in local files (`bob:` in front is for one owner)")]
pub struct Values {
    /// More spellings of a gap, such as -9999,. or, for one column, age=998,999
    #[arg(long, value_name = "CODES", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// Usual spellings of a gap that are text here, such as country=NA
    #[arg(long, value_name = "CODES")]
    not_missing: Vec<String>,
    /// Take only empty cells and --missing as gaps, and not NA, null and the like
    #[arg(long)]
    no_default_missing: bool,
    /// fill: the column's mean. flag: the mean, and an indicator. drop: leave the row out
    /// [default: fill]
    #[arg(long, value_name = "HOW")]
    gaps: Vec<String>,
    /// Rename a category or a class, such as sex:M=male
    #[arg(long, value_name = "COLUMN:OLD=NEW")]
    recode: Vec<String>,
}

impl Values {
    pub fn options(&self, party: Party) -> anyhow::Result<ValueOptions> {
        let own =
            |values: &[String]| super::for_party::all(values, party).map(String::from).collect();
        let options = ValueOptions {
            missing: own(&self.missing),
            not_missing: own(&self.not_missing),
            no_default_missing: self.no_default_missing,
            recode: own(&self.recode),
            gaps: super::for_party::last::<Gaps>(&self.gaps, "--gaps", party)?,
            ..ValueOptions::default()
        };
        options.check()?;
        Ok(options)
    }
}

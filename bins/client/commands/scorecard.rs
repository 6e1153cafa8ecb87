//! `scorecard`

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use eva_cli::print;
use eva_cli::table::aligned;
use eva_node::scoring::{Points, Scorecard};

use crate::options::points::PointsArguments;
use crate::output_file::OutputFile;

const LARGEST_FILE: usize = 16 << 20;

#[derive(Args)]
pub struct MakeScorecard {
    /// What `fit --json` printed
    #[arg(value_name = "FIT.json")]
    fit: PathBuf,
    /// Also write the table as CSV
    #[arg(long, value_name = "FILE.csv")]
    out: Option<PathBuf>,
    #[command(flatten)]
    points: PointsArguments,
}

pub fn run(MakeScorecard { fit, out, points }: MakeScorecard, json: bool) -> Result<()> {
    let file = out.map(|path| OutputFile::open(&path, &[&fit])).transpose()?;
    let text = read_text(&fit).with_context(|| format!("cannot read {}", fit.display()))?;
    let card = Scorecard::of_fit(&text, points.into())?;
    file.map_or(Ok(()), |file| file.write(|to| card.write_csv(to)))?;
    print(&if json { serde_json::to_string(&card)? } else { as_text(&card) })
}

/// PowerShell's `>` writes UTF-16.
fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(LARGEST_FILE as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= LARGEST_FILE, "it is larger than any fit's JSON");
    let (encoding, mark) =
        encoding_rs::Encoding::for_bom(&bytes).unwrap_or((encoding_rs::UTF_8, 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    Ok(text.with_context(|| format!("it is not valid {}", encoding.name()))?.into_owned())
}

fn as_text(card: &Scorecard) -> String {
    let heading = ["party", "characteristic", "attribute", "points"].map(String::from);
    let lines = card.lines.iter().map(|line| {
        let points = format!("{:6.1}", line.points);
        [line.party.clone(), line.characteristic.clone(), line.attribute.clone(), points]
    });
    let Points { base_points, base_odds, pdo, event_is_good } = card.scaling;
    format!(
        "{}\nAdd one line of each characteristic. {base_points} points stand for odds of {base_odds} to 1 {} \
         the predicted class, and {pdo} more double them.",
        aligned([heading].into_iter().chain(lines)),
        if event_is_good { "on" } else { "against" },
    )
}

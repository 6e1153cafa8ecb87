//! `mock`

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use eva_cli::{print, printable};
use eva_node::{Client, ClientConfig, MockData};
use serde_json::json;

use crate::output_file::OutputFile;

const FILES: [&str; 2] = ["alice.csv", "bob.csv"];
/// It also marks a folder whose files may be written over.
const NOTICE: &str = "README.txt";
const NOTICE_TEXT: &str = "alice.csv and bob.csv are made up, by `eva-client mock`. They have the real columns' names, \
    kinds and common categories.\nEvery cell is random, so a plan runs on them and its results mean nothing.\n";

#[derive(Args)]
pub struct Mock {
    /// The client's TOML file
    #[arg(long, value_name = "FILE", default_value = "client.toml")]
    config: PathBuf,
    /// Alice's data set
    #[arg(long, value_name = "NAME")]
    alice: String,
    /// Bob's data set
    #[arg(long, value_name = "NAME")]
    bob: String,
    /// The folder for alice.csv and bob.csv
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// How many people to make up
    #[arg(long, value_name = "N", default_value = "2000", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    rows: u32,
}

pub async fn run(mock: Mock, json: bool) -> Result<()> {
    let [alices, bobs, notice] = [FILES[0], FILES[1], NOTICE].map(|name| mock.out.join(name));
    let is_ours = std::fs::read(&notice).is_ok_and(|text| text == NOTICE_TEXT.as_bytes());
    if let Some(other) = [&alices, &bobs, &notice].into_iter().find(|path| path.exists()) {
        ensure!(
            is_ours,
            "{} is not from `mock`, and is kept: choose another --out",
            other.display()
        );
    }
    let offers = Client::new(ClientConfig::load(&mock.config)?).offers().await?;
    let data = MockData::of(&offers, [&mock.alice, &mock.bob])?;
    std::fs::create_dir_all(&mock.out)
        .with_context(|| format!("cannot make the folder {}", mock.out.display()))?;
    let open = |path: &Path| OutputFile::open(path, &[&mock.config]);
    open(&notice)?.write(|to| to.write_all(NOTICE_TEXT.as_bytes()))?;
    for (owner, path) in [&alices, &bobs].into_iter().enumerate() {
        open(path)?.write(|to| data.write(owner, mock.rows as usize, to))?;
    }
    let [alices, bobs] = [alices, bobs].map(|path| path.display().to_string());
    print(&match json {
        true => {
            json!({ "alice": alices, "bob": bobs, "id": data.id, "rows": mock.rows }).to_string()
        }
        false => format!(
            "Wrote {} made-up people. To try a plan on them:\n  eva-client study PLAN --local --alice {} --bob {} --id {}",
            mock.rows,
            for_shell(&alices),
            for_shell(&bobs),
            for_shell(&data.id)
        ),
    })
}

/// The column's name is an owner's text, and the user may paste the line.
fn for_shell(word: &str) -> String {
    let is_plain = word.chars().all(|own| own.is_alphanumeric() || "./_-".contains(own));
    if is_plain { word.into() } else { format!("'{}'", printable(word).replace('\'', "'\\''")) }
}

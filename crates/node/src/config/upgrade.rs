//! `upgrade`: rewrites an owner's config of version 1 as version 2, with its comments and layout.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use eva_wire::Role;
use toml_edit::{Array, DocumentMut, Item, Value};

use super::contacts::read_text;
use super::nodes::ServiceConfig;
use super::rewrite;
use crate::common::disk::replace_file;
use crate::common::failure::{Result, refused};

/// What [`upgrade`] did.
#[non_exhaustive]
pub struct Upgrade {
    /// Where the old file is kept. Absent if the config needed no change.
    pub backup: Option<PathBuf>,
    /// What is different from now on, and what the owner may have to add.
    pub notes: Vec<String>,
}

/// Replaces the config at `path`, and keeps the old one beside it. Nothing is granted that was
/// not: where version 2 needs the owner's decision, a note asks for it.
pub fn upgrade(role: Role, path: &Path) -> Result<Upgrade> {
    ServiceConfig::load(path, role)?;
    let failed = |why: &dyn std::fmt::Display| refused(format!("{}: {why}", path.display()));
    let text = read_text(path).map_err(|why| failed(&why))?;
    let mut config: DocumentMut = text.parse().map_err(|why| failed(&why))?;
    let version = config.get_mut("version").and_then(Item::as_value_mut);
    let Some(version) = version.filter(|version| version.as_integer() == Some(1)) else {
        return Ok(Upgrade { backup: None, notes: Vec::new() });
    };
    let decor = version.decor().clone();
    *version = Value::from(2);
    *version.decor_mut() = decor;

    let mut notes = change_grants(&mut config);
    if role != Role::Cs {
        notes.extend(decisions(&config));
    }
    let backup = replace(path, &config.to_string()).map_err(|why| failed(&why))?;
    Ok(Upgrade { backup: Some(backup), notes })
}

/// `train` becomes `fit`. It stays beside it only if the owner has listed schedules.
fn change_grants(config: &mut DocumentMut) -> Vec<String> {
    let keeps_train = config.contains_key("schedules");
    let clients = config.get_mut("clients").and_then(Item::as_table_like_mut);
    let mut notes = Vec::new();
    for (name, client) in clients.into_iter().flat_map(|clients| clients.iter_mut()) {
        let allow = client.as_table_like_mut().and_then(|client| client.get_mut("allow"));
        let Some(allow) = allow.and_then(Item::as_array_mut).filter(|list| has(list, "train"))
        else {
            continue;
        };
        if !has(allow, "fit") {
            let place = allow.iter().position(|word| word.as_str() == Some("train"));
            match place {
                Some(place) if !keeps_train => drop(allow.replace(place, "fit")),
                _ => allow.push("fit"),
            }
        }
        if !keeps_train {
            allow.retain(|word| word.as_str() != Some("train"));
            notes.push(format!(
                "client `{}` may now `fit`, and no longer `train`. To let it train, grant that \
                 again and list its settings under [[schedules]].",
                name.get()
            ));
        }
    }
    notes
}

fn has(list: &Array, word: &str) -> bool {
    list.iter().any(|each| each.as_str() == Some(word))
}

fn decisions(config: &DocumentMut) -> Vec<String> {
    let entries = |key| {
        let table = config.get(key).and_then(Item::as_table_like);
        table.into_iter().flat_map(|table| table.iter()).map(|(_, entry)| entry)
    };
    let is_granted = |word| {
        entries("clients")
            .filter_map(|client| client.get("allow")?.as_array())
            .any(|list| has(list, word))
    };
    let notes = [
        (
            true,
            "Disclosure limits are on: for rare categories and values, small classes, many parameters, and the number of models. [policy] can change them.",
        ),
        (true, "A data set is offered for the vertical partition, unless it sets `partition`."),
        (
            entries("datasets").any(|dataset| dataset.get("label").is_some()),
            "Clients can no longer pass --positive. Set `positive` for each data set whose label is not 0/1, true/false or yes/no.",
        ),
        (
            is_granted("evaluate"),
            "`evaluate` gives out each row's score and label. For a client that may receive models or `predict`, it now needs `share_scored_labels = true` on the data set.",
        ),
        (
            is_granted("predict") || is_granted("evaluate"),
            "Stored models still score rows. Remove any whose training you do not trust.",
        ),
    ];
    notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.to_owned()).collect()
}

/// Returns the backup. At every moment `path` is the whole old file or the whole new one.
fn replace(path: &Path, text: &str) -> io::Result<PathBuf> {
    let path = path.canonicalize()?;
    let old = fs::read(&path)?;
    let mut backup = path.clone().into_os_string();
    backup.push(".v1");
    let backup = PathBuf::from(backup);
    match fs::read(&backup) {
        Ok(there) if there == old => {}
        Ok(_) => return Err(io::Error::other(format!("{} is in the way", backup.display()))),
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            replace_file(&backup, Some(&path), |file| file.write_all(&old))?;
        }
        Err(error) => return Err(error),
    }
    rewrite::replace(&path, text)?;
    Ok(backup)
}

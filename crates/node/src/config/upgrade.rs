//! `upgrade`: gives a config of an earlier release today's safeguards, and keeps its comments.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use eva_wire::Role;
use toml_edit::{Array, DocumentMut, Item};

use super::nodes::ServiceConfig;
use super::rewrite::Draft;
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
    let mut draft = Draft::open(path, role)?;
    let version = draft.get(&["version"]).and_then(Item::as_integer).unwrap_or_default();
    let mut notes = Vec::new();
    if version == 1 {
        draft.set(&[], "version", 2);
        notes = change_grants(&mut draft.document);
        if role != Role::Cs {
            notes.extend(decisions(&draft.document));
        }
    }
    for name in draft.names("datasets") {
        notes.extend(draft.add_safe_keys(&name).then(|| {
            format!(
                "Data set `{name}` now sets `penalties` and `frozen`. A fit may have only a listed --l2, \
                 and a frozen file that has changed gives no model or metrics until `renew {name}`."
            )
        }));
    }
    if version != 1 && notes.is_empty() {
        return Ok(Upgrade { backup: None, notes });
    }
    let backup = back_up(path, version).map_err(|why| failed(&why))?;
    draft.save().map(|()| Upgrade { backup: Some(backup), notes })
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

fn back_up(path: &Path, version: i64) -> io::Result<PathBuf> {
    let path = path.canonicalize()?;
    let old = fs::read(&path)?;
    let mut backup = path.clone().into_os_string();
    backup.push(format!(".v{version}"));
    let backup = PathBuf::from(backup);
    match fs::read(&backup) {
        Ok(there) if there == old => {}
        Ok(_) => return Err(io::Error::other(format!("{} is in the way", backup.display()))),
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            replace_file(&backup, Some(&path), |file| file.write_all(&old))?;
        }
        Err(error) => return Err(error),
    }
    Ok(backup)
}

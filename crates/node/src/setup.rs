//! `init`: a node's key, its fingerprint and a starter config.

use std::fs;
use std::path::{Path, PathBuf};

use eva_wire::{Fingerprint, Identity, Role};

use crate::common::failure::{Result, refused};

/// What [`init`] left in the folder.
pub struct Setup {
    /// What the other nodes pin.
    pub fingerprint: Fingerprint,
    /// The file that holds it.
    pub fingerprint_file: PathBuf,
    /// The node's config.
    pub config: PathBuf,
    /// Whether the key was made just now.
    pub key_is_new: bool,
}

/// Makes whichever of `ROLE.key` and `ROLE.toml` is missing from `folder`, and writes
/// `ROLE.fingerprint`. An existing key or config is never replaced.
pub fn init(role: Role, folder: &Path) -> Result<Setup> {
    let (name, starter) = match role {
        Role::Cs => ("cs", include_str!("../configs/cs.toml")),
        Role::Alice => ("alice", include_str!("../configs/alice.toml")),
        Role::Bob => ("bob", include_str!("../configs/bob.toml")),
        Role::Client => ("client", include_str!("../configs/client.toml")),
    };
    let [key, config, fingerprint_file] =
        ["key", "toml", "fingerprint"].map(|end| folder.join(format!("{name}.{end}")));
    let unwritable = |error| refused(format!("cannot write to {}: {error}", folder.display()));
    fs::create_dir_all(folder).map_err(unwritable)?;
    let key_is_new = !key.exists();
    if key_is_new {
        Identity::generate().and_then(|identity| identity.save(&key)).map_err(refused)?;
    }
    let fingerprint = Identity::load(&key).map_err(refused)?.fingerprint();
    fs::write(&fingerprint_file, format!("{fingerprint}\n")).map_err(unwritable)?;
    if !config.exists() {
        fs::write(&config, starter).map_err(unwritable)?;
    }
    Ok(Setup { fingerprint, fingerprint_file, config, key_is_new })
}

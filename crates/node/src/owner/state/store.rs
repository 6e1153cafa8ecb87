//! An owner's model shares on disk: versioned, checksummed, and readable by the owner alone.
//!
//! A model has a current file and, while it is being replaced, a pending one. `models.rs`
//! decides with the other owner which of them counts.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use eva_core::{Party, Suite, WeightFormat};
use eva_data::{LabelCoding, Preparation, Scale, ValueOptions};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use zeroize::Zeroizing;

use super::formula::StoredFormula;
use super::origin::Origin;
use crate::common::disk;
use crate::common::request::{ModelName, Split};

const FORMAT: &str = "eva-s2plor model share";
/// Version 1 lacks what is marked `default`. Its release must refuse these files, or it would let any
/// client replace them.
const PLAIN_VERSION: u32 = 2;
/// For a share with a formula, which an earlier release would take for one with no columns.
const VERSION: u32 = 3;
const LARGEST_FILE: u64 = 256 << 20;

/// One owner's half of a model, with all that prediction needs.
#[derive(Serialize, Deserialize)]
pub struct ModelShare {
    /// The ID of the job that trained it.
    pub training: String,
    /// What the budget knows it by. Absent if it is known by its `training`.
    #[serde(default)]
    pub recipe: Option<String>,
    #[serde(default)]
    pub origin: Option<Origin>,
    pub party: Party,
    pub suite: Suite,
    pub partition: Split,
    pub scale: Scale,
    pub id_column: Option<String>,
    pub label_column: String,
    /// Present if this owner has labels.
    pub label: Option<LabelCoding>,
    /// Empty beside a formula.
    pub preparation: Preparation,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub formula: Option<StoredFormula>,
    /// Absent in version 1.
    #[serde(default)]
    pub remembered: Option<Remembered>,
    /// Whether the coefficients went to the client. If not, they never do.
    pub revealed: bool,
    pub weight_format: WeightFormat,
    #[serde(with = "hexadecimal")]
    pub weights: Zeroizing<Vec<u128>>,
    /// What lets a later job notice an altered share. Empty in version 1 and in the paper suite.
    #[serde(default, with = "hexadecimal")]
    pub seal: Zeroizing<Vec<u128>>,
}

impl ModelShare {
    pub fn name_in_budget(&self) -> &str {
        self.recipe.as_ref().unwrap_or(&self.training)
    }

    /// How many columns this owner brings to a score.
    pub fn width(&self) -> usize {
        let plain = || self.preparation.feature_names().len();
        self.formula.as_ref().map_or_else(plain, |formula| formula.scalings.len())
    }

    /// The columns of this owner's table that a score needs.
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        let named = self.formula.iter().flat_map(|formula| &formula.inputs);
        self.preparation.column_names().chain(named.map(|(name, _)| name.as_str()))
    }

    /// This owner's features, or all of a formula's terms.
    pub fn feature_names(&self) -> Vec<String> {
        let plan = self.formula.as_ref().and_then(|formula| formula.part.plan().ok());
        plan.map_or_else(|| self.preparation.feature_names(), |plan| plan.terms())
    }
}

/// How the training's table was read.
#[derive(Clone, Serialize, Deserialize)]
pub struct Remembered {
    pub values: ValueOptions,
    pub skips_unlabelled: bool,
    #[serde(default)]
    pub is_join_hidden: bool,
    #[serde(default)]
    pub link: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    format: &'a str,
    version: u32,
    /// BLAKE3 of the text of `share`.
    checksum: &'a str,
    #[serde(borrow)]
    share: &'a RawValue,
}

#[derive(Clone, Copy)]
pub enum Slot {
    Current,
    Pending,
}

impl Slot {
    fn file_in(self, folder: &Path, name: &ModelName) -> PathBuf {
        folder.join(match self {
            Slot::Current => format!("{name}.json"),
            Slot::Pending => format!("{name}.pending"),
        })
    }
}

/// One model's files, with the whole store locked against other jobs and other processes.
pub struct LockedModel {
    folder: PathBuf,
    name: ModelName,
    lock: File,
}

pub fn create_private_folder(path: &Path) -> io::Result<()> {
    disk::create_folder(path, 0o700)
}

pub fn current_file(state: &Path, name: &ModelName) -> PathBuf {
    Slot::Current.file_in(&LockedModel::folder(state), name)
}

/// The names that have a current or a pending file, sorted.
pub fn model_names(state: &Path) -> io::Result<Vec<ModelName>> {
    let files = match fs::read_dir(LockedModel::folder(state)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        files => files?,
    };
    let mut names = std::collections::BTreeSet::new();
    for file in files {
        let file = file?.file_name().into_string().unwrap_or_default();
        names.extend(
            file.strip_suffix(".json").or(file.strip_suffix(".pending")).map(str::to_owned),
        );
    }
    Ok(names.into_iter().filter_map(|name| name.try_into().ok()).collect())
}

impl LockedModel {
    pub fn folder(state: &Path) -> PathBuf {
        state.join("models")
    }

    /// Polls for the lock, so that a cancelled job stops waiting.
    pub async fn lock(state: &Path, name: &ModelName) -> io::Result<LockedModel> {
        let folder = LockedModel::folder(state);
        let lock = File::open(&folder)?;
        loop {
            match lock.try_lock() {
                Ok(()) => return Ok(LockedModel { folder, name: name.clone(), lock }),
                Err(TryLockError::WouldBlock) => tokio::time::sleep(Duration::from_millis(2)).await,
                Err(TryLockError::Error(error)) => return Err(error),
            }
        }
    }

    fn path(&self, slot: Slot) -> PathBuf {
        slot.file_in(&self.folder, &self.name)
    }

    /// The share, nothing if there is no file, or why the file cannot be used.
    pub fn read(&self, slot: Slot) -> Result<Option<ModelShare>, String> {
        let mut bytes = Zeroizing::new(Vec::new());
        match File::open(self.path(slot)).and_then(|f| f.take(LARGEST_FILE).read_to_end(&mut bytes))
        {
            Ok(_) => decode(&bytes).map(Some),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(format!("cannot be read: {error}")),
        }
    }

    /// The file is on disk when this returns. One that is cut short fails its checksum.
    pub fn write_pending(&self, share: &ModelShare) -> io::Result<()> {
        self.discard_pending()?;
        let path = self.path(Slot::Pending);
        let mut file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)?;
        file.write_all(&encode(share)?)?;
        file.sync_all()?;
        self.lock.sync_all()
    }

    /// Needs no sync: if the rename is lost, the next job finds the pending file and does it again.
    pub fn promote_pending(&self) -> io::Result<()> {
        fs::rename(self.path(Slot::Pending), self.path(Slot::Current))
    }

    pub fn discard_pending(&self) -> io::Result<()> {
        self.discard(Slot::Pending)
    }

    pub fn remove(&self) -> io::Result<()> {
        self.discard(Slot::Pending)?;
        self.discard(Slot::Current)?;
        self.lock.sync_all()
    }

    fn discard(&self, slot: Slot) -> io::Result<()> {
        let path = self.path(slot);
        if path.try_exists()? { fs::remove_file(path) } else { Ok(()) }
    }
}

fn encode(share: &ModelShare) -> serde_json::Result<Zeroizing<Vec<u8>>> {
    let version = if share.formula.is_some() { VERSION } else { PLAIN_VERSION };
    let share = serde_json::value::to_raw_value(share)?;
    let checksum = blake3::hash(share.get().as_bytes()).to_hex();
    let envelope = Envelope { format: FORMAT, version, checksum: &checksum, share: &share };
    serde_json::to_vec_pretty(&envelope).map(Zeroizing::new)
}

/// The parser's own messages are left out, because they can quote the file.
fn decode(bytes: &[u8]) -> Result<ModelShare, String> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let damaged = |_| "is damaged: it is not a model file".to_owned();
    let Versioned { version } = serde_json::from_slice(bytes).map_err(damaged)?;
    if !(1..=VERSION).contains(&version) {
        return Err(format!(
            "has format version {version}, and this release reads versions up to {VERSION}"
        ));
    }
    let Envelope { format, checksum, share, .. } =
        serde_json::from_slice(bytes).map_err(damaged)?;
    if format != FORMAT || *blake3::hash(share.get().as_bytes()).to_hex() != *checksum {
        return Err("is damaged: its checksum does not match".into());
    }
    serde_json::from_str(share.get()).map_err(damaged)
}

/// Many JSON readers round numbers of 128 bits, so they are stored as text.
mod hexadecimal {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};
    use zeroize::Zeroizing;

    pub fn serialize<S: Serializer>(words: &[u128], to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(words.iter().map(|word| format!("{word:032x}")))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Zeroizing<Vec<u128>>, D::Error> {
        let words = Vec::<&str>::deserialize(from)?.into_iter();
        let words = words.map(|word| u128::from_str_radix(word, 16).map_err(D::Error::custom));
        words.collect::<Result<_, _>>().map(Zeroizing::new)
    }
}

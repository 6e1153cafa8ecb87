//! Making files and folders that are still there after a power cut. A new name is on disk only once
//! the folder that holds it is synced.

use std::fs::{DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

/// Makes `path` and the folders above it that are missing, with the permissions `mode`.
pub fn create_folder(path: &Path, mode: u32) -> io::Result<()> {
    let is_new = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
    let new = Vec::from_iter(path.ancestors().take_while(is_new));
    DirBuilder::new().recursive(true).mode(mode).create(path)?;
    new.into_iter().try_for_each(sync_name)
}

/// Creates or overwrites a file that holds no secret.
pub fn write(path: &Path, text: &str) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(text.as_bytes())?;
    file.sync_all()?;
    sync_name(path)
}

/// A folder that may be written to but not read cannot be opened to be synced.
fn sync_name(path: &Path) -> io::Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    File::open(folder.unwrap_or(Path::new("."))).map_or(Ok(()), |folder| folder.sync_all())
}

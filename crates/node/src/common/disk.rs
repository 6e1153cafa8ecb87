//! Making files and folders that are still there after a power cut. A new name is on disk only once
//! the folder that holds it is synced.

use std::fs::{DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, fchown};
use std::path::Path;

use tempfile::NamedTempFile;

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

/// Writes a draft beside `path`, and renames it once it is on disk, so that `path` is at every moment
/// the whole old file or the whole new one. It has the owner and mode of the file `like`. If there is
/// no such file, only this user can read it.
pub fn replace_file(
    path: &Path,
    like: Option<&Path>,
    fill: impl FnOnce(&mut File) -> io::Result<()>,
) -> io::Result<()> {
    let mut draft = NamedTempFile::new_in(folder_of(path))?;
    fill(draft.as_file_mut())?;
    if let Some(like) = like.and_then(|like| like.metadata().ok()) {
        // A service must still be able to read it if root runs this. Others cannot give files away.
        let _ = fchown(draft.as_file(), Some(like.uid()), Some(like.gid()));
        draft.as_file().set_permissions(like.permissions())?;
    }
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    sync_name(path)
}

/// A folder that may be written to but not read cannot be opened to be synced.
fn sync_name(path: &Path) -> io::Result<()> {
    File::open(folder_of(path)).map_or(Ok(()), |folder| folder.sync_all())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

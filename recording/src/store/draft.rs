//! A hidden file that gets its name only once it is whole. What a killed program leaves is cleared by the next draft
//! in that folder.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek};
use std::path::{Path, PathBuf};

use isoline_platform::disk::{copy_owner, options_with_mode};
use tempfile::NamedTempFile;

use super::disk;

const PREFIX: &str = ".isoline-";
const SUFFIX: &str = ".draft";

/// Deleted on drop, unless it has been given its name.
pub(super) struct Draft(NamedTempFile);

impl Draft {
    pub fn beside(path: &Path) -> io::Result<Self> {
        Self::create(path, 0o666)
    }

    /// With the owner and permissions of `original`.
    pub fn like(original: &File, path: &Path) -> io::Result<Self> {
        let (original, draft) = (original.metadata()?, Self::create(path, 0o600)?);
        // Not every disk has owners and permissions.
        let _ = copy_owner(&original, draft.file());
        let _ = draft.file().set_permissions(original.permissions());
        Ok(draft)
    }

    /// With the content of `original` too, and room for `spare_bytes` more. Disks that can share blocks do.
    pub fn copy_of(mut original: &File, path: &Path, spare_bytes: u64) -> io::Result<Self> {
        let draft = Self::like(original, path)?;
        disk::reserve(draft.file(), original.metadata()?.len() + spare_bytes)?;
        original.rewind()?;
        io::copy(&mut original, &mut draft.file())?;
        Ok(draft)
    }

    fn create(path: &Path, mode: u32) -> io::Result<Self> {
        let folder = disk::folder_of(path);
        clear_abandoned(folder);
        let create = |name: &Path| {
            let file = options_with_mode(mode).read(true).write(true).create_new(true).open(name)?;
            let is_taken = disk::lock_draft(&file).is_err_and(|cause| cause.kind() == ErrorKind::WouldBlock);
            // Another program cleared it before it was locked. This error has another name tried.
            if is_taken || !name.try_exists()? { Err(ErrorKind::AlreadyExists.into()) } else { Ok(file) }
        };
        tempfile::Builder::new().prefix(PREFIX).suffix(SUFFIX).make_in(folder, create).map(Self)
    }

    pub fn file(&self) -> &File {
        self.0.as_file()
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// Takes the place of whatever is at `path`. Even a power cut leaves one or the other whole.
    pub fn replace(self, path: &Path) -> io::Result<()> {
        self.file().sync_all()?;
        self.0.persist(path)?;
        disk::sync_name(path);
        Ok(())
    }

    /// Fails with `AlreadyExists` if `path` is taken. Nothing is synced.
    pub fn name(self, path: &Path) -> io::Result<()> {
        self.0.persist_noclobber(path)?;
        Ok(())
    }
}

fn clear_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_draft =
            entry.file_name().to_str().is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX));
        if is_draft
            && entry.file_type().is_ok_and(|kind| kind.is_file())
            && let Ok(file) = File::options().write(true).open(entry.path())
            && disk::lock_draft(&file).is_ok()
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// Keeps a copy of `file` beside `path` under a free name, such as `ecg-rescued.h5` for the label `rescued`.
pub(super) fn keep_copy(file: &File, path: &Path, label: &str) -> io::Result<PathBuf> {
    let numbered = |number: u32| {
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(if number == 1 { format!("-{label}.h5") } else { format!("-{label}-{number}.h5") });
        path.with_file_name(name)
    };
    let kept = (1..u32::MAX).map(numbered).find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
    let draft = Draft::copy_of(file, path, 0)?;
    draft.file().sync_all()?;
    draft.name(&kept)?;
    disk::sync_name(&kept);
    Ok(kept)
}

//! Every disk is treated like one that has no locks, no owners and no way to reserve space.

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::windows::fs::OpenOptionsExt;
pub use std::os::windows::fs::symlink_file as symlink;
use std::path::{Path, PathBuf};

use same_file::Handle;

pub trait FileExt {
    /// It moves the file's cursor.
    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()>;
}

impl FileExt for File {
    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let mut done = 0;
        while done < buffer.len() {
            match std::os::windows::fs::FileExt::seek_read(self, &mut buffer[done..], offset + done as u64)? {
                0 => return Err(ErrorKind::UnexpectedEof.into()),
                count => done += count,
            }
        }
        Ok(())
    }
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    same_file::is_same_file(one, other).unwrap_or(false)
}

pub fn is_at(file: &File, path: &Path) -> bool {
    matches!((file.try_clone().and_then(Handle::from_file), Handle::from_path(path)), (Ok(a), Ok(b)) if a == b)
}

pub fn name_of(_file: &File) -> Option<PathBuf> {
    None
}

pub fn open_folder(path: &Path) -> io::Result<File> {
    const FILE_FLAG_BACKUP_SEMANTICS: u32 = 0x0200_0000;
    File::options().read(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path)
}

pub fn is_device(_metadata: &Metadata) -> bool {
    false
}

pub fn spool_folder() -> PathBuf {
    std::env::temp_dir()
}

pub fn options_with_mode(_mode: u32) -> OpenOptions {
    File::options()
}

pub fn copy_owner(_from: &Metadata, _to: &File) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}

pub fn lock(_file: &File, _bytes: Range<u8>) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}

pub fn unlock(_file: &File, _bytes: Range<u8>) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}

pub fn is_locked_by_another(_file: &File, _bytes: Range<u8>) -> bool {
    false
}

pub fn reserve(_file: &File, _bytes: u64) -> io::Result<()> {
    Ok(())
}

pub fn room(_file: &File) -> Option<u64> {
    None
}

//! Saves a source's raw bytes, on a thread of its own. Its failure is a warning, and costs the recording nothing.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use isoline_acquisition::{Tap, Tapped};
use isoline_platform::disk::is_same_file;

use crate::status::{Messages, Severity};
use crate::{Error, RecordTo, Setup, Source};

const WRITE_INTERVAL: Duration = Duration::from_millis(50);

/// Dropping it writes what is left.
pub(crate) struct Capture {
    path: PathBuf,
    /// The thread ends when the sender goes.
    running: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Capture {
    /// The file is made when the first byte comes.
    pub fn start(to: &RecordTo, setup: &Setup, messages: &Arc<Messages>) -> Result<(Self, Tap), Error> {
        if matches!(setup.source, Source::Recording(_)) {
            return Err(Error::Options("a recording has no raw bytes to capture. Leave out --capture".into()));
        }
        match to.check(&setup.source) {
            // Raw bytes may go by any name.
            Ok(()) | Err(Error::OutputFormat(_)) => {}
            Err(error) => return Err(error),
        }
        if setup.record_to.as_ref().is_some_and(|out| is_same_place(&out.path, &to.path)) {
            return Err(Error::Options("--capture and --out are the same file. Give each its own name".into()));
        }
        let ((tap, tapped), (sender, receiver)) = (Tap::pair(), mpsc::channel());
        let (path, to, messages) = (to.path.clone(), to.clone(), Arc::clone(messages));
        let thread = thread::Builder::new().name("capture".into()).spawn(move || {
            if let Err(cause) = save(tapped, &to, &receiver) {
                messages.post(Severity::Warning, format!("The capture in {} ends early: {cause}", to.path.display()));
            }
        });
        Ok((Self { path, running: Some((sender, thread.map_err(Error::Thread)?)) }, tap))
    }

    pub fn is_at(&self, path: &Path) -> bool {
        is_same_place(&self.path, path)
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.running.take() {
            drop(sender);
            thread.join().ok();
        }
    }
}

fn save(mut tapped: Tapped, to: &RecordTo, running: &Receiver<()>) -> io::Result<()> {
    let mut file = None;
    loop {
        let is_last = running.recv_timeout(WRITE_INTERVAL) != Err(RecvTimeoutError::Timeout);
        tapped.drain(|bytes| match &mut file {
            None => file.insert(create(to)?).write_all(bytes),
            Some(file) => file.write_all(bytes),
        })?;
        if is_last {
            return file.map_or(Ok(()), |file| file.sync_all());
        }
    }
}

fn create(to: &RecordTo) -> io::Result<File> {
    let file = File::options().write(true).create(true).truncate(false).create_new(!to.overwrite).open(&to.path)?;
    if matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock)) {
        return Err(io::Error::other("another program is writing that file"));
    }
    file.set_len(0).map(|()| file)
}

/// Also for files that do not exist yet.
fn is_same_place(one: &Path, other: &Path) -> bool {
    let place = |path: &Path| {
        let path = std::path::absolute(path).ok()?;
        let path = fs::read_link(&path).map_or_else(|_| path.clone(), |target| path.with_file_name("").join(target));
        Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?))
    };
    is_same_file(one, other) || place(one).is_some_and(|one| Some(one) == place(other))
}

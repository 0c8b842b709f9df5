//! How a recording's disk is doing: the writer thread tells, and the pipeline reads it without touching the disk.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::lock;
use crate::status::{Disk, Messages, Severity};

const STALLED_AFTER: Duration = Duration::from_secs(5);
const LOW_BELOW_S: f64 = 3600.0;
/// So that an estimate which wavers warns only once.
const FINE_ABOVE_S: f64 = 2.0 * LOW_BELOW_S;

#[derive(Default)]
pub(crate) struct DiskWatch(Mutex<Facts>);

#[derive(Default)]
struct Facts {
    writing_since: Option<Instant>,
    syncing_since: Option<Instant>,
    /// Set while the room is low.
    left_s: Option<f64>,
    moved_to: Option<PathBuf>,
    told_stalled: bool,
    told_low: bool,
}

impl DiskWatch {
    pub fn begin_step(&self) {
        lock(&self.0).writing_since = Some(Instant::now());
    }

    pub fn end_step(&self, syncing_since: Option<Instant>) {
        let mut facts = lock(&self.0);
        (facts.writing_since, facts.syncing_since) = (None, syncing_since);
    }

    pub fn set_room(&self, left_s: Option<f64>) {
        let mut facts = lock(&self.0);
        let limit_s = if facts.left_s.is_some() { FINE_ABOVE_S } else { LOW_BELOW_S };
        facts.left_s = left_s.filter(|&left_s| left_s < limit_s);
    }

    pub fn set_moved(&self, path: &Path) {
        lock(&self.0).moved_to = Some(path.into());
    }

    /// Tells the user what has changed. `path` follows a file that was moved.
    pub fn report(&self, path: &mut PathBuf, messages: &Messages) -> Disk {
        let mut facts = lock(&self.0);
        if let Some(moved) = facts.moved_to.take() {
            let text = format!("{} was moved. The recording goes on in {}", path.display(), moved.display());
            messages.post(Severity::Warning, text);
            *path = moved;
        }
        let name = path.display();
        let mut waits = facts.writing_since.into_iter().chain(facts.syncing_since);
        let is_stalled = waits.any(|since| since.elapsed() > STALLED_AFTER);
        match (std::mem::replace(&mut facts.told_stalled, is_stalled), is_stalled) {
            (false, true) => {
                messages.post(Severity::Warning, format!("The disk of {name} has stalled. Samples wait in memory"));
            }
            (true, false) => messages.post(Severity::Info, format!("The disk of {name} is working again")),
            _ => {}
        }
        if let (false, Some(left_s)) = (facts.told_low, facts.left_s) {
            let minutes = (left_s / 60.0).ceil();
            let text = format!("The disk is nearly full: {name} has room for about {minutes} min. Free some space");
            messages.post(Severity::Warning, text);
        }
        facts.told_low = facts.left_s.is_some();
        if is_stalled { Disk::Stalled } else { facts.left_s.map_or(Disk::Fine, |left_s| Disk::Low { left_s }) }
    }
}

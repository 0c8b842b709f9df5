//! Adds each piece of a recording to its copy, and answers with what the copy then holds.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use isoline_monitor::Severity;
use isoline_recording::Header;

use super::Shared;
use super::replica::{Found, Replica};
use super::ward::MAX_BEDS;
use crate::broker::Broker;
use crate::payload::{Counts, Piece, Receipt, json, unpack};
use crate::{Error, digest, lock, topic};

const LOOK_EVERY: Duration = Duration::from_millis(100);
const CLOSE_AFTER: Duration = Duration::from_secs(600);
/// Going on in a file means copying it, which a full disk should not have to refuse every second.
const RETRY_AFTER: Duration = Duration::from_secs(30);
const MAX_OPEN_FOR_BED: usize = 4;
const MAX_OPEN: usize = 2 * MAX_BEDS;
const MAX_ID_BYTES: usize = 64;

struct Open {
    bed: String,
    path: PathBuf,
    copy: Replica,
    used_at: Instant,
}

pub(super) struct Archive {
    folder: PathBuf,
    broker: Arc<Broker>,
    shared: Arc<Shared>,
    /// The longest unused first.
    open: Vec<Open>,
    failed: VecDeque<(PathBuf, Instant)>,
}

impl Archive {
    pub fn new(folder: PathBuf, broker: Arc<Broker>, shared: Arc<Shared>) -> Self {
        Self { folder, broker, shared, open: Vec::new(), failed: VecDeque::new() }
    }

    pub fn run(mut self, pieces: &Receiver<(String, Vec<u8>)>) {
        while !self.shared.stopped.load(Ordering::Relaxed) {
            if let Ok((bed, payload)) = pieces.recv_timeout(LOOK_EVERY) {
                // One bed's message must not end the saving of all.
                if !catch_unwind(AssertUnwindSafe(|| self.receive(&bed, &payload))).is_ok_and(|read| read.is_some()) {
                    self.shared.reject();
                }
            }
            if self.open.first().is_some_and(|open| open.used_at.elapsed() > CLOSE_AFTER) {
                self.close(0);
            }
        }
        while !self.open.is_empty() {
            self.close(0);
        }
    }

    /// `None` if the message is malformed.
    fn receive(&mut self, bed: &str, payload: &[u8]) -> Option<()> {
        let (piece, values) = unpack::<Piece>(payload).filter(|(piece, _)| piece.id.len() <= MAX_ID_BYTES)?;
        let header = piece.description.header()?;
        let path = self.folder.join(file_name(bed, &piece.id, &header));
        self.failed.retain(|(_, failed_at)| failed_at.elapsed() < RETRY_AFTER);
        if self.failed.iter().any(|(failed, _)| *failed == path) {
            return Some(());
        }
        match self.store(bed, path.clone(), &header, &piece, &values) {
            Ok((has, complete)) => {
                let receipt = Receipt { id: piece.id, turn: piece.turn, has, complete };
                self.broker.publish(topic::receipts(bed), json(&receipt));
            }
            Err(error) => {
                self.shared.post(Severity::Error, format!("{bed}: {error}"));
                self.failed.push_front((path, Instant::now()));
                self.failed.truncate(MAX_OPEN);
            }
        }
        Some(())
    }

    /// What the copy holds, and whether that is all.
    fn store(
        &mut self,
        bed: &str,
        path: PathBuf,
        header: &Header,
        piece: &Piece,
        values: &[f64],
    ) -> Result<(Counts, bool), Error> {
        let mut copy = match self.open.iter().position(|open| open.path == path) {
            Some(index) => self.open.remove(index).copy,
            None => match Replica::open(&path, header, piece)? {
                Found::Complete(has) => return Ok((has, true)),
                Found::Open(copy) => {
                    self.make_room(bed);
                    self.shared.post(Severity::Info, format!("{bed}: saving to {}", path.display()));
                    *copy
                }
            },
        };
        copy.add(header, piece, values)?;
        let has = copy.has();
        if piece.total.is_some_and(|total| has.covers(total)) {
            copy.finish()?;
            self.shared.post(Severity::Info, format!("{bed}: {} is complete", path.display()));
            return Ok((has, true));
        }
        if piece.total.is_none() {
            lock(&self.shared.ward).set_file(bed, &path);
        }
        self.open.push(Open { bed: bed.into(), path, copy, used_at: Instant::now() });
        Ok((has, false))
    }

    fn make_room(&mut self, bed: &str) {
        let own: Vec<_> = (0..self.open.len()).filter(|&index| self.open[index].bed == bed).collect();
        if own.len() >= MAX_OPEN_FOR_BED {
            self.close(own[0]);
        } else if self.open.len() >= MAX_OPEN {
            self.close(0);
        }
    }

    fn close(&mut self, index: usize) {
        let Open { bed, path, copy, .. } = self.open.remove(index);
        match copy.finish() {
            Ok(()) => self.shared.post(Severity::Warning, format!("{bed}: {} is not complete yet", path.display())),
            Err(error) => self.shared.post(Severity::Error, format!("{bed}: {error}")),
        }
    }
}

/// Only ASCII letters, digits, `-` and `_` come before its extension, whatever the bed has sent.
fn file_name(bed: &str, id: &str, header: &Header) -> String {
    let start = header.start_time.as_ref().map(|start| start.strftime("%Y%m%d-%H%M%S-").to_string());
    let stem = format!("{bed}-{}{}", start.unwrap_or_default(), digest(&format!("{bed}/{id}")));
    stem.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_") + ".h5"
}

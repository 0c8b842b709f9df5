//! Records a stream to a file that is whole at every moment.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use isoline_signal::{Beat, Event, SampleType};

use super::Fault;
use super::disk::{self, Claim};
use super::encoding::Encoding;
use super::layout::Layout;
use super::samples::Samples;
use super::tables::{BeatRow, ClockRow, Entry};
use crate::reader::{BLOCK_VALUES, check_lead_count, check_rate};
use crate::{Error, Header};

/// A kill loses the chunk being filled. Of the one second allowed, this leaves 0.3 s for the way from the device
/// to the writer, and 0.1 s for a device that is slower than it claims.
const CHUNK_S: f64 = 0.6;
const MAX_CHUNK_VALUES: usize = 1 << 20;

/// Writes Isoline's HDF5 format. It blocks on the disk, so give it a thread of its own.
///
/// Samples, with the beats, clock readings and rate given until then, are safe from a kill once 0.6 s of them have
/// gathered; events and names are at once. After a failed write every call gives that error, and the file keeps what
/// came before. Dropping a writer finishes the file too, but cannot report an error.
pub struct Writer {
    /// With links resolved, so that the file is replaced and not a link to it.
    path: PathBuf,
    /// `None` once the file is finished or abandoned.
    layout: Option<Layout>,
    failure: Option<io::Error>,
}

impl Writer {
    /// An existing file is replaced only with `overwrite`, only once the new one exists, and never while it is
    /// being recorded.
    pub fn create(path: &Path, header: &Header, overwrite: bool) -> Result<Self, Error> {
        let leads = check_lead_count(header.stream.leads.len()).map_err(Error::Invalid)?;
        let rate_hz = check_rate(header.stream.nominal_rate_hz).map_err(Error::Invalid)?;
        let chunk_frames = ((rate_hz * CHUNK_S) as usize).clamp(1, MAX_CHUNK_VALUES / leads);
        let failed = |cause: io::Error| match cause.kind() {
            ErrorKind::AlreadyExists => Error::Exists { path: path.into() },
            ErrorKind::WouldBlock => Error::BeingRecorded { path: path.into() },
            _ => Error::Create { path: path.into(), cause },
        };

        let target = path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(failed)?;
        let replaced = claim_existing(&target, overwrite).map_err(failed)?;
        let (file, draft) = match &replaced {
            Some(claim) => disk::draft_to_replace(claim, &target),
            None => disk::draft_beside(&target),
        }
        .map_err(failed)?;
        let encoding = Encoding::for_source(header.stream.sample_type);
        let layout = Layout::create(Claim::record(file), &draft, header, encoding, chunk_frames);
        let layout = layout.map_err(|fault| failed(fault.into_io()))?;
        layout.claim().file().sync_data().map_err(failed)?;
        let named = if replaced.is_some() { draft.persist(&target) } else { draft.persist_noclobber(&target) };
        named.map_err(|refusal| failed(refusal.error))?;
        disk::sync_name(&target);
        Ok(Self { path: target, layout: Some(layout), failure: None })
    }

    /// Adds interleaved frames of counts. NaN is a missing value, and a frame of them is part of a gap.
    ///
    /// Every value is kept exactly. The first that the file's number type cannot hold has the file rewritten with
    /// a wider one.
    pub fn append(&mut self, frames: &[f64]) -> Result<(), Error> {
        let leads = self.layout()?.header().stream.leads.len();
        if !frames.len().is_multiple_of(leads) {
            return Err(Error::Invalid(format!("{} values are not whole frames of {leads} leads", frames.len())));
        }
        let encoding = self.layout()?.encoding();
        let needed = encoding.widened_for(frames);
        if needed != encoding {
            let path = self.path.clone();
            self.write(|layout| widen(layout, &path, needed))?;
        }
        self.write(|layout| {
            let completes_chunk = frames.len() >= layout.samples().room();
            layout.append(frames)?;
            if completes_chunk { layout.flush() } else { Ok(()) }
        })
    }

    pub fn add_beats(&mut self, beats: &[Beat]) -> Result<(), Error> {
        self.layout()?.beats().extend(beats.iter().map(BeatRow::new));
        Ok(())
    }

    pub fn add_event(&mut self, event: &Event) -> Result<(), Error> {
        self.write(|layout| {
            layout.reserve(text_bytes(&event.text))?;
            layout.log(&Entry::of_event(event))?;
            layout.flush()
        })
    }

    /// Notes that `sample` arrived at `host_s` on the host's monotonic clock.
    pub fn add_clock_reading(&mut self, sample: u64, host_s: f64) -> Result<(), Error> {
        self.layout()?.clock().extend([ClockRow { sample: sample as i64, host_s }]);
        Ok(())
    }

    /// Sets the best known sample rate, for the whole recording.
    pub fn set_rate(&mut self, rate_hz: f64) -> Result<(), Error> {
        self.layout()?.set_rate(check_rate(rate_hz).map_err(Error::Invalid)?);
        Ok(())
    }

    /// Renames a lead, for the whole recording.
    pub fn rename_lead(&mut self, lead: usize, name: impl Into<String>) -> Result<(), Error> {
        let name = name.into();
        if lead >= self.layout()?.header().stream.leads.len() {
            return Err(Error::Invalid(format!("there is no lead with index {lead} to rename")));
        }
        self.write(|layout| {
            layout.reserve(text_bytes(&name))?;
            layout.rename_lead(lead, name)?;
            layout.flush()
        })
    }

    /// Waits until all but the last 0.6 s of samples is on the disk itself. Call it every few seconds, against a
    /// power cut.
    pub fn sync(&mut self) -> Result<(), Error> {
        self.write(|layout| {
            layout.reserve(0)?;
            layout.flush()?;
            Ok(layout.claim().file().sync_data()?)
        })
    }

    /// Writes the rest and marks the file as finished, in a time that does not depend on its length.
    pub fn finish(mut self) -> Result<(), Error> {
        self.layout()?;
        let finished = self.layout.take().map_or(Ok(()), Layout::finish);
        finished.map_err(|fault| Error::Write { path: self.path.clone(), cause: fault.into_io() })
    }

    fn layout(&mut self) -> Result<&mut Layout, Error> {
        self.layout.as_mut().ok_or_else(|| {
            let cause = self.failure.as_ref().map(|cause| io::Error::new(cause.kind(), cause.to_string()));
            Error::Write { path: self.path.clone(), cause: cause.unwrap_or_else(|| ErrorKind::Other.into()) }
        })
    }

    /// Runs a step that touches the disk, and ends the recording if it fails.
    fn write(&mut self, step: impl FnOnce(&mut Layout) -> Result<(), Fault>) -> Result<(), Error> {
        let Err(fault) = step(self.layout()?) else { return Ok(()) };
        match (self.layout.take(), &fault) {
            // Should this fail too, the file is left for recovery, and the first error is the one to report.
            (Some(layout), Fault::NoRoom(_)) => drop(layout.finish()),
            (Some(layout), _) => layout.abandon(),
            (None, _) => {}
        }
        self.failure = Some(fault.into_io());
        self.layout().map(drop)
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let _ = self.layout.take().map(Layout::finish);
    }
}

impl std::fmt::Debug for Writer {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Writer").field("path", &self.path).finish_non_exhaustive()
    }
}

/// The most that a text takes: escaped in the journal, and plain at the end.
fn text_bytes(text: &str) -> u64 {
    8 * text.len() as u64
}

fn claim_existing(path: &Path, overwrite: bool) -> io::Result<Option<Claim>> {
    match path.metadata() {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        Err(cause) => Err(cause),
        Ok(found) if !found.is_file() => Err(io::Error::new(ErrorKind::InvalidInput, "it is a folder, device or pipe")),
        Ok(_) if overwrite => Claim::replace(path).map(Some),
        Ok(_) if std::fs::File::open(path).is_ok_and(|file| disk::is_being_recorded(&file)) => {
            Err(ErrorKind::WouldBlock.into())
        }
        Ok(_) => Err(ErrorKind::AlreadyExists.into()),
    }
}

/// Copies the recording into a wider number type, and swaps the copy in once it is whole.
fn widen(layout: &mut Layout, path: &Path, encoding: Encoding) -> Result<(), Fault> {
    if !disk::is_at(layout.claim().file(), path) {
        return Err("the file was moved while it was being recorded".to_string().into());
    }
    layout.flush()?;
    let mut header = layout.header().clone();
    header.stream.sample_type =
        if encoding == Encoding::F64 { SampleType::Float } else { SampleType::Integer { bits: 64 } };
    let (file, draft) = disk::draft_to_replace(layout.claim(), path).map_err(Fault::NoRoom)?;
    let mut wider = Layout::create(Claim::record(file), &draft, &header, encoding, layout.chunk_frames())?;
    if let Err(fault) = copy(layout, &mut wider).and_then(|()| Ok(draft.persist(path).map_err(io::Error::from)?)) {
        wider.discard();
        return Err(fault);
    }
    disk::sync_name(path);
    // Those who follow the old file see it end in good order.
    let _ = std::mem::replace(layout, wider).finish();
    Ok(())
}

fn copy(from: &mut Layout, to: &mut Layout) -> Result<(), Fault> {
    let mut samples = Samples::new(from.samples().dataset().clone())?;
    let (len, leads) = (samples.len(), samples.leads());
    let mut frames = vec![0.0; BLOCK_VALUES];
    for first in (0..len).step_by(BLOCK_VALUES / leads) {
        let block = &mut frames[..(len - first).min((BLOCK_VALUES / leads) as u64) as usize * leads];
        samples.read(first, block)?;
        to.append(block)?;
    }
    to.append(from.samples().pending())?;
    to.beats().extend(from.beats().rows()?);
    to.clock().extend(from.clock().rows()?);
    from.events()?.iter().try_for_each(|event| to.log(&Entry::of_event(event)))?;
    to.set_rate(from.rate_hz());
    to.reserve(0)?;
    to.flush()?;
    Ok(to.claim().file().sync_data()?)
}

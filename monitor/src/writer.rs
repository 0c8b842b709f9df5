//! The writer thread: the only one that touches a recording's file, so a stalled disk holds up nothing else.
//!
//! Its queue holds up to [`MAX_QUEUE_BYTES`] of samples. Past that, samples are stored as a gap of their length.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use isoline_recording::{Header, Writer};
use isoline_signal::{Beat, Event};

use crate::block::Block;
use crate::{Error, RecordTo, Source};

/// 23 minutes of 12 leads at 8 kHz, and 40 s of the fastest stream there can be.
const MAX_QUEUE_BYTES: usize = 1 << 30;
/// An unpaced source waits above this.
const BUSY_QUEUE_BYTES: usize = 4 << 20;
const SYNC_EVERY: Duration = Duration::from_secs(2);
const GAP_BLOCK_FRAMES: u64 = 4096;

/// Sample indices count from the start of the file.
pub(crate) enum Job {
    Samples(Arc<Block>),
    Gap { frames: u64 },
    Beats(Vec<Beat>),
    Event(Event),
    ClockReading { sample: u64, host_s: f64 },
    Rate(f64),
    RenameLead { lead: usize, name: String },
}

pub(crate) struct WriterThread {
    jobs: Option<Sender<Job>>,
    queued_bytes: Arc<AtomicUsize>,
    thread: JoinHandle<Result<(), Error>>,
}

impl WriterThread {
    pub fn spawn(to: RecordTo, source: Source, header: Header) -> Result<Self, Error> {
        Self::spawn_with(move |jobs, queued_bytes| write(&to, &source, &header, jobs, queued_bytes))
    }

    fn spawn_with(
        work: impl FnOnce(&Receiver<Job>, &AtomicUsize) -> Result<(), Error> + Send + 'static,
    ) -> Result<Self, Error> {
        let (jobs, queue) = mpsc::channel();
        let queued_bytes = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&queued_bytes);
        let thread = thread::Builder::new().name("writer".into()).spawn(move || work(&queue, &counter));
        Ok(Self { jobs: Some(jobs), queued_bytes, thread: thread.map_err(Error::Thread)? })
    }

    /// Never waits. A writer that has failed takes nothing, and `join` tells why.
    pub fn send(&self, job: Job) {
        if let Job::Samples(block) = &job {
            self.queued_bytes.fetch_add(block.bytes(), Ordering::Relaxed);
        }
        if let Some(jobs) = &self.jobs {
            jobs.send(job).ok();
        }
    }

    pub fn is_full(&self) -> bool {
        self.queued_bytes.load(Ordering::Relaxed) > MAX_QUEUE_BYTES
    }

    pub fn is_busy(&self) -> bool {
        self.queued_bytes.load(Ordering::Relaxed) > BUSY_QUEUE_BYTES
    }

    /// Has the thread complete the file once it has written what is queued.
    pub fn close(&mut self) {
        self.jobs = None;
    }

    pub fn is_finished(&self) -> bool {
        self.thread.is_finished()
    }

    pub fn join(mut self) -> Result<(), Error> {
        self.close();
        self.thread.join().unwrap_or(Err(Error::Panicked("writer")))
    }
}

fn write(
    to: &RecordTo,
    source: &Source,
    header: &Header,
    jobs: &Receiver<Job>,
    queued_bytes: &AtomicUsize,
) -> Result<(), Error> {
    to.check(source)?;
    let mut file = Writer::create(&to.path, header, to.overwrite)?;
    let written = write_jobs(&mut file, header.stream.leads.len(), jobs, queued_bytes);
    // After a failure too: it saves what can be saved.
    let finished = file.finish();
    Ok(written.and(finished)?)
}

fn write_jobs(
    file: &mut Writer,
    leads: usize,
    jobs: &Receiver<Job>,
    queued_bytes: &AtomicUsize,
) -> Result<(), isoline_recording::Error> {
    let mut sync_at = Instant::now() + SYNC_EVERY;
    loop {
        match jobs.recv_timeout(sync_at.saturating_duration_since(Instant::now())) {
            Ok(Job::Samples(block)) => {
                file.append(&block.values)?;
                queued_bytes.fetch_sub(block.bytes(), Ordering::Relaxed);
            }
            Ok(Job::Gap { frames }) => {
                for first in (0..frames).step_by(GAP_BLOCK_FRAMES as usize) {
                    file.append(&vec![f64::NAN; (frames - first).min(GAP_BLOCK_FRAMES) as usize * leads])?;
                }
            }
            Ok(Job::Beats(beats)) => file.add_beats(&beats)?,
            Ok(Job::Event(event)) => file.add_event(&event)?,
            Ok(Job::ClockReading { sample, host_s }) => file.add_clock_reading(sample, host_s)?,
            Ok(Job::Rate(rate_hz)) => file.set_rate(rate_hz)?,
            Ok(Job::RenameLead { lead, name }) => file.rename_lead(lead, name)?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
        if Instant::now() >= sync_at {
            file.sync()?;
            sync_at = Instant::now() + SYNC_EVERY;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stalled_disk_has_ten_minutes_of_twelve_leads_at_8_khz_queued_for_it() {
        let (release, stall) = mpsc::channel::<()>();
        let (report, written) = mpsc::channel();
        let writer = WriterThread::spawn_with(move |jobs, _| {
            stall.recv().ok();
            report.send(jobs.iter().count()).unwrap();
            Ok(())
        })
        .unwrap();
        let second = Block { first: 0, leads: 12, values: vec![0.0; 12 * 8000], leads_off: vec![], read_at: None };
        let second = Arc::new(second);
        let mut seconds = 0;
        while !writer.is_full() {
            writer.send(Job::Samples(Arc::clone(&second)));
            seconds += 1;
        }
        assert!((600..2000).contains(&seconds), "{seconds} s");
        drop(release);
        writer.join().unwrap();
        assert_eq!(written.recv().unwrap(), seconds);
    }
}

//! One recording, as the pipeline sees it: the stretch of the stream that it covers, moved to start at sample 0.
//!
//! Beats are found a moment after their samples. So a stopped recording takes no more samples, but stays open until
//! the analysis has passed its end.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use isoline_recording::Header;
use isoline_signal::{Beat, Event, EventKind};

use crate::block::Block;
use crate::status::{Messages, RecordingStatus, Severity};
use crate::writer::{Job, WriterThread};
use crate::{Error, RecordTo, Source};

/// No beat is reported later than this after its samples.
const LATEST_BEAT_S: f64 = 3.0;
/// How long a stopped recording waits for a source that has fallen silent.
const SILENCE_WAIT: Duration = Duration::from_secs(3);

pub(crate) struct Recorder {
    writer: WriterThread,
    path: PathBuf,
    /// In the stream's indices.
    span: Range<u64>,
    latest_beat_frames: u64,
    /// When the analysis last moved on, and to which sample; `None` until the recording is stopped.
    stopped: Option<(Instant, u64)>,
    has_beats: bool,
    /// The last stretch of `span`, for which the writer's queue had no room.
    unqueued_frames: u64,
}

impl Recorder {
    pub fn start(to: RecordTo, source: Source, header: Header, first: u64) -> Result<Self, Error> {
        Ok(Self {
            path: to.path.clone(),
            latest_beat_frames: (LATEST_BEAT_S * header.stream.nominal_rate_hz) as u64,
            writer: WriterThread::spawn(to, source, header)?,
            span: first..first,
            stopped: None,
            has_beats: false,
            unqueued_frames: 0,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn status(&self) -> RecordingStatus {
        RecordingStatus { path: self.path.clone(), samples: self.span.end - self.span.start }
    }

    pub fn is_stopped(&self) -> bool {
        self.stopped.is_some()
    }

    pub fn is_busy(&self) -> bool {
        self.writer.is_busy()
    }

    /// Returns the number of frames that had to be dropped.
    pub fn add_block(&mut self, block: &Arc<Block>, messages: &Messages) -> u64 {
        if self.is_stopped() {
            return 0;
        }
        let dropped = if self.writer.is_full() {
            if self.unqueued_frames == 0 {
                let text = format!("The disk is not keeping up: {} is losing samples", self.path.display());
                messages.post(Severity::Warning, text);
            }
            block.frames()
        } else {
            self.store_unqueued_as_gap();
            self.writer.send(Job::Samples(Arc::clone(block)));
            0
        };
        self.unqueued_frames += dropped;
        self.span.end = block.end();
        dropped
    }

    fn store_unqueued_as_gap(&mut self) {
        let frames = std::mem::take(&mut self.unqueued_frames);
        if frames > 0 {
            self.writer.send(Job::Gap { frames });
            let (start, text) = (self.span.end - frames, "The disk did not keep up".into());
            self.add_event(&Event { kind: EventKind::Overrun, start, length: frames, lead: None, text });
        }
    }

    pub fn add_beats(&mut self, beats: &[Beat]) {
        let mut inside = Vec::new();
        for beat in beats.iter().filter(|beat| self.span.contains(&beat.sample())) {
            let position = (beat.position - self.span.start as f64).max(0.0);
            let is_first = !std::mem::replace(&mut self.has_beats, true);
            inside.push(Beat { position, after_gap: beat.after_gap || is_first, ..*beat });
        }
        if !inside.is_empty() {
            self.writer.send(Job::Beats(inside));
        }
        if self.is_stopped() && beats.last().is_some_and(|beat| beat.sample() >= self.span.end) {
            self.writer.close();
        }
    }

    /// Stores the part of `event` that lies in the recording.
    pub fn add_event(&self, event: &Event) {
        let Range { start: first, end: last } = self.span;
        let (start, end) = (event.start.max(first), event.start.saturating_add(event.length).min(last));
        let is_instant_inside = event.length == 0 && (first..=last).contains(&event.start);
        // What the device reports after the stop was stored then, as far as it belongs here.
        let is_wanted = !self.is_stopped() || event.kind == EventKind::Mark;
        if is_wanted && (start < end || is_instant_inside) {
            let start = start.min(last - 1);
            let length = if is_instant_inside { 0 } else { end - start };
            self.writer.send(Job::Event(Event { start: start - first, length, ..event.clone() }));
        }
    }

    pub fn add_clock_reading(&self, sample: u64, host_s: f64, rate_hz: f64) {
        if !self.is_stopped() && sample >= self.span.start {
            self.writer.send(Job::ClockReading { sample: sample - self.span.start, host_s });
            self.writer.send(Job::Rate(rate_hz));
        }
    }

    pub fn rename_lead(&self, lead: usize, name: &str) {
        if !self.is_stopped() {
            self.writer.send(Job::RenameLead { lead, name: name.into() });
        }
    }

    pub fn stop(&mut self, rate_hz: f64, in_progress: &[Event]) {
        if !self.is_stopped() {
            self.store_unqueued_as_gap();
            in_progress.iter().for_each(|event| self.add_event(event));
            self.writer.send(Job::Rate(rate_hz));
            self.stopped = Some((Instant::now(), 0));
        }
    }

    /// Completes a stopped recording once no more of its beats can come.
    pub fn close_if_analysed(&mut self, analysed_to: u64) {
        let Some((moved_at, seen)) = &mut self.stopped else { return };
        if analysed_to != *seen {
            (*moved_at, *seen) = (Instant::now(), analysed_to);
        }
        let is_silent = analysed_to >= self.span.end && moved_at.elapsed() > SILENCE_WAIT;
        if is_silent || analysed_to >= self.span.end + self.latest_beat_frames {
            self.writer.close();
        }
    }

    /// The file is complete, or the writer has failed.
    pub fn is_finished(&self) -> bool {
        self.writer.is_finished()
    }

    pub fn join(self) -> Result<RecordingStatus, Error> {
        let status = self.status();
        self.writer.join().map(|()| status)
    }
}

//! Sources that are computed or read rather than received: the simulator, and a recording played again.

use std::io;
use std::path::Path;

use isoline_acquisition::Feed;
use isoline_dsp::synth::{EXTRA_LEAD_NAMES, LEAD_NAMES, Scenario, Synth};
use isoline_recording::Recording;
pub(crate) use isoline_review::frames_in;
use isoline_signal::{Lead, MAX_STREAM_LEADS, SampleType, StreamInfo};

use crate::simulation::{Bench, BenchFeed};
use crate::{Adjustable, Error, Setup, Source, SourceOptions};

const MAX_SIMULATOR_LEADS: usize = LEAD_NAMES.len() + EXTRA_LEAD_NAMES.len();
const DEFAULT_LEADS: usize = 3;
const DEFAULT_RATE_HZ: f64 = 500.0;
const DEFAULT_MV_PER_COUNT: f64 = 0.001;
/// The simulated converter is the narrowest that spans this much either side of zero.
const INPUT_RANGE_MV: f64 = 10.0;
const CONVERTER_BITS: [u8; 2] = [16, 24];

/// The frames of the simulator or of a recording, for a stand-in device to send. It ends after `options.seconds`.
pub fn open_feed(setup: &Setup) -> Result<Box<dyn Feed>, Error> {
    setup.options.check()?;
    let feed: Box<dyn Feed> = match &setup.source {
        Source::Simulator => Box::new(SimulatorFeed::new(&setup.options, &setup.scenario)?),
        Source::Recording(path) => Box::new(RecordingFeed::open(path, &setup.options)?),
        Source::Port(path) => return Err(Error::NotPlayable(path.clone())),
        Source::Capture(path) => return Err(Error::NotPlayable(path.display().to_string())),
    };
    Ok(match &setup.front_end {
        Some(design) => Box::new(BenchFeed::new(Bench::new(design, &feed.info(), feed.info().leads.len())?, feed)),
        None => feed,
    })
}

pub(crate) struct SimulatorFeed {
    info: StreamInfo,
    synth: Synth,
    scenario: Adjustable<Scenario>,
    frames_left: u64,
}

impl SimulatorFeed {
    pub fn new(options: &SourceOptions, scenario: &Adjustable<Scenario>) -> Result<Self, Error> {
        let (numbers, names): (Vec<_>, Vec<_>) = simulator_leads(options)?.into_iter().unzip();
        let mv_per_count = options.mv_per_count.unwrap_or(DEFAULT_MV_PER_COUNT);
        let full_scale = |bits: u8| f64::from(1u32 << (bits - 1));
        let bits = CONVERTER_BITS
            .into_iter()
            .find(|bits| full_scale(*bits) * mv_per_count.abs() >= INPUT_RANGE_MV)
            .ok_or_else(|| {
                Error::Options("the simulator's 24 bits need a --mv-per-count of 0.0000012 or more".into())
            })?;
        // The lowest count is left free: stores use it for a missing value.
        let rails = Some((1.0 - full_scale(bits), full_scale(bits) - 1.0));
        let lead = |name: &str| Lead { name: name.into(), mv_per_count: Some(mv_per_count), zero_count: 0.0, rails };
        let rate_hz = options.rate_hz.unwrap_or(DEFAULT_RATE_HZ);
        Ok(Self {
            info: StreamInfo {
                device: "Isoline simulator".into(),
                nominal_rate_hz: rate_hz,
                leads: names.into_iter().map(lead).collect(),
                sample_type: SampleType::Integer { bits },
            },
            synth: Synth::playing(&scenario.get(), rate_hz, &numbers),
            scenario: scenario.clone(),
            frames_left: frames_in(options.seconds, rate_hz),
        })
    }
}

/// The leads named, then the others in their usual order up to the number of channels.
fn simulator_leads(options: &SourceOptions) -> Result<Vec<(usize, &'static str)>, Error> {
    let known: Vec<_> = LEAD_NAMES.into_iter().chain(EXTRA_LEAD_NAMES).collect();
    let find = |name: &String| {
        known.iter().copied().enumerate().find(|(_, known)| known.eq_ignore_ascii_case(name)).ok_or_else(|| {
            Error::Options(format!("the simulator has no lead {name}. Choose among {}", known.join(", ")))
        })
    };
    let mut names = options.leads.iter().flatten().map(find).collect::<Result<Vec<_>, _>>()?;
    let count = options.channels.unwrap_or(if names.is_empty() { DEFAULT_LEADS } else { names.len() });
    if count > MAX_SIMULATOR_LEADS {
        return Err(Error::Options(format!("the simulator has {MAX_SIMULATOR_LEADS} channels. Ask for no more")));
    }
    for name in known.into_iter().enumerate() {
        if names.len() < count && !names.contains(&name) {
            names.push(name);
        }
    }
    Ok(names)
}

impl Feed for SimulatorFeed {
    fn info(&self) -> StreamInfo {
        self.info.clone()
    }

    fn fill(&mut self, frames: &mut [f64]) -> io::Result<usize> {
        let leads = self.info.leads.len();
        let count = self.frames_left.min((frames.len() / leads) as u64) as usize;
        self.frames_left -= count as u64;
        if let Some(scenario) = self.scenario.take_change() {
            self.synth.change(scenario);
        }
        let frames = &mut frames[..count * leads];
        self.synth.fill(frames);
        for (value, lead) in frames.iter_mut().zip(self.info.leads.iter().cycle()) {
            let (low, high) = lead.rails.unwrap_or((f64::MIN, f64::MAX));
            *value = (*value / lead.mv_per_count.unwrap_or(1.0)).round().clamp(low, high);
        }
        Ok(count)
    }
}

pub(crate) struct RecordingFeed {
    pub recording: Recording,
    info: StreamInfo,
    /// Frames with all of the file's leads, of which `info` may keep only the first.
    stored: Vec<f64>,
    next: u64,
    end: u64,
}

impl RecordingFeed {
    pub fn open(path: &Path, options: &SourceOptions) -> Result<Self, Error> {
        // The options overrule a replayed file below. The reader needs them only for what a file leaves unsaid.
        let (content, time_unit) = (options.content, options.time_unit);
        let as_stated = isoline_recording::OpenOptions { content, time_unit, ..Default::default() };
        let as_stated = isoline_recording::open(path, &as_stated);
        let recording = as_stated.or_else(|_| isoline_recording::open(path, &options.for_files())).map_err(
            |error| match error {
                isoline_recording::Error::UnknownFormat { .. } => Error::NotARecording(error),
                _ => error.into(),
            },
        )?;
        recording.require_waveform()?;
        let mut info = recording.header().stream.clone();
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
        // The first device is kept in the name, so that a replayed simulation still says what it is.
        info.device = match info.device.as_str() {
            "" => format!("Replay of {name}"),
            device => format!("Replay of {name} ({device})"),
        };
        info.nominal_rate_hz = options.rate_hz.unwrap_or(recording.rate_hz());
        let info = options.adapt(info)?;
        if info.leads.len() > MAX_STREAM_LEADS {
            return Err(Error::Options(format!(
                "{name} has {} leads, and {MAX_STREAM_LEADS} can be played. Take the first ones with --channels",
                info.leads.len()
            )));
        }
        let end = recording.len().min(frames_in(options.seconds, info.nominal_rate_hz));
        Ok(Self { recording, info, stored: Vec::new(), next: 0, end })
    }
}

impl Feed for RecordingFeed {
    fn info(&self) -> StreamInfo {
        self.info.clone()
    }

    fn fill(&mut self, frames: &mut [f64]) -> io::Result<usize> {
        let (kept, stored_leads) = (self.info.leads.len(), self.recording.header().stream.leads.len());
        let wanted = (self.end - self.next).min((frames.len() / kept) as u64) as usize;
        self.stored.resize(wanted * stored_leads, 0.0);
        let count = self.recording.read_frames(self.next, &mut self.stored).map_err(io::Error::other)?;
        for (frame, stored) in frames.chunks_exact_mut(kept).zip(self.stored.chunks_exact(stored_leads)).take(count) {
            frame.copy_from_slice(&stored[..kept]);
        }
        self.next += count as u64;
        Ok(count)
    }
}

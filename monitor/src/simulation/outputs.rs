//! Writes a simulation with its truth, or one beat as source code.

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use isoline_dsp::synth::{OwnBeat, Synth};
use isoline_recording::export::{Excerpt, Format, Frames, Sink, Target};
use isoline_recording::{Edits, Header};
use isoline_signal::{Beat, Event, EventKind};

use crate::feed::frames_in;
use crate::{Error, RecordTo, Setup, open_feed};

const BLOCK_FRAMES: usize = 4096;
/// Thirty days. The truth is held in memory.
const MAX_FILE_S: f64 = 2_592_000.0;
const VALUES_PER_LINE: usize = 16;

/// Writes `setup.options.seconds` of the simulator whole or not at all, and returns warnings. `proceed` can cancel it.
pub fn write_simulation(setup: &Setup, to: &RecordTo, proceed: &dyn Fn() -> bool) -> Result<Vec<String>, Error> {
    let seconds = setup.options.seconds.filter(|seconds| *seconds <= MAX_FILE_S);
    let seconds = seconds.ok_or_else(|| Error::Options(format!("give --seconds, up to {MAX_FILE_S} (30 days)")))?;
    let (stream, scenario) = (open_feed(setup)?.info(), setup.scenario.get());
    let target = Target::new(&to.path, to.overwrite)?;
    let (rate_hz, len) = (stream.nominal_rate_hz, frames_in(Some(seconds), stream.nominal_rate_hz));
    let truth = Synth::true_beats(&scenario, (len - 1) as f64 / rate_hz);
    let beats = truth.iter().enumerate();
    let beats = beats.map(|(index, it)| Beat { position: it.time_s * rate_hz, class: it.class, after_gap: index == 0 });
    let beats: Vec<_> = beats.collect();
    if target.format() == Format::Text {
        target.write_rr(&beats, rate_hz)?;
        return Ok(Vec::new());
    }
    let mut events = Vec::new();
    for (start_s, end_s, rhythm, lead_off) in scenario.outline().take_while(|step| step.0 < seconds) {
        let [start, end] = [start_s, end_s.min(seconds)].map(|time_s| (time_s * rate_hz).round() as u64);
        let event = |kind, text: &str| Event { kind, start, length: end - start, lead: None, text: text.into() };
        events.extend((!scenario.script.is_empty()).then(|| event(EventKind::Note, rhythm.name())));
        events.extend(lead_off.then(|| event(EventKind::LeadOff, "")));
    }
    let now = jiff::ZonedDateTime::now();
    let excerpt = Excerpt {
        local_start_time: Some(now.datetime()),
        resolution: vec![1.0; stream.leads.len()],
        header: Header { stream, start_time: Some(now) },
        rate_hz,
        len,
        filter: String::new(),
        beats,
        true_waves: Some(truth.iter().map(|beat| beat.waves.map(|time_s| time_s * rate_hz)).collect()),
        events,
        edits: Edits::default(),
    };
    Ok(target.write_samples(&excerpt, &mut Simulated { setup, proceed }, false)?)
}

/// The seed makes each pass the same.
struct Simulated<'a> {
    setup: &'a Setup,
    proceed: &'a dyn Fn() -> bool,
}

impl Frames for Simulated<'_> {
    fn scan(&mut self, _: Range<f32>, sink: &mut Sink) -> Result<(), isoline_recording::Error> {
        use isoline_recording::Error::{Cancelled, Invalid};
        let mut feed = open_feed(self.setup).map_err(|error| Invalid(error.to_string()))?;
        let leads = feed.info().leads.len();
        let mut block = vec![0.0; BLOCK_FRAMES * leads];
        while (self.proceed)() {
            match feed.fill(&mut block).map_err(|error| Invalid(error.to_string()))? {
                0 => return Ok(()),
                count => sink(&block[..count * leads])?,
            }
        }
        Err(Cancelled)
    }

    fn proceed(&mut self, _: f32) -> bool {
        (self.proceed)()
    }
}

/// In Rust if the name ends in `.rs`, and otherwise in C. `beat` was read from `input`.
pub fn write_dac_array(beat: &OwnBeat, input: &Path, to: &RecordTo) -> Result<(), Error> {
    to.check_beside(input)?;
    let values = beat.for_dac();
    let (opening, closing) = match to.path.extension().is_some_and(|end| end.eq_ignore_ascii_case("rs")) {
        true => (format!("pub static ECG_BEAT: [u16; {}] = [", values.len()), "];"),
        false => (format!("#include <stdint.h>\n\nstatic const uint16_t ECG_BEAT[{}] = {{", values.len()), "};"),
    };
    to.save(|out| {
        writeln!(out, "// One heartbeat for a twelve-bit DAC, one value each millisecond.\n{opening}")?;
        for line in values.chunks(VALUES_PER_LINE) {
            writeln!(out, "    {},", line.iter().map(u16::to_string).collect::<Vec<_>>().join(", "))?;
        }
        writeln!(out, "{closing}")
    })
}

//! The options of the simulator and of the front-end bench, which `simulate`, `live` and `record` share.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use isoline_dsp::front_end::{FrontEnd, Stage};
use isoline_dsp::knob::Knob;
use isoline_dsp::synth::{Fault, Rhythm, Scenario, parse_script};
use isoline_monitor::{Adjustable, Setup, Source, read_beat, read_beat_times};

const MAX_SCRIPT_BYTES: u64 = 1 << 20;
const BENCH: &str = "Front-end bench";

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Simulator")]
pub struct SimulationArgs {
    /// sinus, pac, pvc, bigeminy, af, flutter, avblock1, avblock2, avblock3, paced, vt, vf, pause, asystole or
    /// exercise; or a test signal: square, sine, sweep, triangle, impulse or tall-t
    #[arg(long, visible_alias = "signal", value_name = "NAME", value_parser = Rhythm::from_name, group = "timing")]
    rhythm: Option<Rhythm>,
    /// Steps of RHYTHM SECONDS [BPM] [FAULT...], such as "sinus 20, af 30 110, vf 10", or a file of them
    #[arg(long, value_name = "STEPS", group = "timing")]
    script: Option<PathBuf>,
    /// Beat at these RR intervals, from 0.5 s on
    #[arg(long, value_name = "FILE", group = "timing", conflicts_with = "bpm")]
    rr: Option<PathBuf>,
    /// Any of hum50, hum60, wander, muscle, motion, lead-off and clipping, between commas
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = Fault::from_name)]
    fault: Vec<Fault>,
    /// The same seed gives the same samples [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Your own beat: digitized points of time and millivolts, or a recording with --beat-at
    #[arg(long, value_name = "FILE", conflicts_with_all = ["rhythm", "script"])]
    pub(super) beat: Option<PathBuf>,
    /// Take the recording's beat that is nearest to this time
    #[arg(long, value_name = "S", requires = "beat")]
    beat_at: Option<f64>,
    #[command(flatten)]
    numbers: Numbers,
    /// Pass lead II, or else the first, through a model of an analogue chain: textbook, mdh or ad8232
    #[arg(long, value_name = "PRESET", value_parser = preset, help_heading = BENCH)]
    front_end: Option<FrontEnd>,
    /// Any of amplifier, high-pass, low-pass, notch and adc, between commas
    #[arg(long, value_name = "STAGES", value_delimiter = ',', value_parser = stage, requires = "front_end")]
    #[arg(help_heading = BENCH)]
    bypass: Vec<Stage>,
}

impl SimulationArgs {
    /// A ramp or a sweep takes `ramp_s`, unless the user says otherwise.
    pub fn setup(&self, source: Source, ramp_s: Option<f64>) -> anyhow::Result<Setup> {
        let mut scenario = Scenario { rhythm: self.rhythm.unwrap_or_default(), ..Scenario::default() };
        (scenario.patient.bpm, scenario.patient.seed) = (scenario.rhythm.usual_bpm(), self.seed.unwrap_or(0));
        scenario.faults = self.fault.iter().fold(scenario.faults, Fault::add);
        scenario.script = self.script.as_deref().map(read_script).transpose()?.unwrap_or_default();
        scenario.beats_s = self.rr.as_deref().map(read_beat_times).transpose()?;
        scenario.own_beat = self.beat.as_deref().map(|path| read_beat(path, self.beat_at)).transpose()?.map(Arc::new);
        self.numbers.turn(scenario_knobs(), &mut scenario);
        ensure!(
            source == Source::Simulator || scenario == Scenario::default(),
            "the simulator's options do not apply to another source. Leave them out, or use `sim`"
        );
        scenario.ramp_s = ramp_s.unwrap_or(scenario.ramp_s);
        // Again, so that --ramp-s wins.
        self.numbers.turn(scenario_knobs(), &mut scenario);

        let front_end = self.front_end.map(|mut design| {
            for stage in Stage::ALL {
                // To set a stage's part is to ask for the stage.
                let is_set = self.numbers.turn(stage.knobs(), &mut design);
                let bypassed = &mut design.bypassed[stage as usize];
                *bypassed = self.bypass.contains(&stage) || (*bypassed && !is_set);
            }
            Adjustable::new(design)
        });
        Ok(Setup { scenario: Adjustable::new(scenario), front_end, ..Setup::new(source) })
    }

    /// The files that it reads.
    pub(super) fn files(&self) -> impl Iterator<Item = &Path> {
        [&self.script, &self.rr, &self.beat].into_iter().flatten().map(PathBuf::as_path)
    }
}

fn read_script(given: &Path) -> anyhow::Result<Vec<isoline_dsp::synth::Step>> {
    let mut text = given.to_string_lossy().into_owned();
    if given.is_file() {
        text.clear();
        let read = std::fs::File::open(given).and_then(|file| file.take(MAX_SCRIPT_BYTES).read_to_string(&mut text));
        let bytes = read.with_context(|| format!("cannot read the script {}", given.display()))?;
        ensure!((bytes as u64) < MAX_SCRIPT_BYTES, "a script takes less than 1 MiB. Shorten it");
    } else if !text.contains(char::is_whitespace) && text.contains(['.', '/']) {
        bail!("there is no script file {text}. Check its name, or give steps such as \"sinus 20, af 30\"");
    }
    parse_script(&text).map_err(anyhow::Error::msg)
}

fn preset(name: &str) -> Result<FrontEnd, &'static str> {
    let found = FrontEnd::PRESETS.into_iter().find(|preset| preset.0.eq_ignore_ascii_case(name));
    found.map(|preset| preset.1).ok_or("choose from textbook, mdh, ad8232")
}

fn stage(name: &str) -> Result<Stage, &'static str> {
    let found = Stage::ALL.into_iter().find(|stage| stage.title().eq_ignore_ascii_case(name));
    found.ok_or("choose from amplifier, high-pass, low-pass, notch, adc")
}

fn scenario_knobs() -> impl Iterator<Item = &'static Knob<Scenario>> {
    [&[Scenario::RATE][..], &Scenario::PATIENT, &Scenario::SIGNAL, &Scenario::FAULTS].into_iter().flatten()
}

/// One flag for each knob.
#[derive(Clone, Debug, Default)]
struct Numbers(ArgMatches);

impl Numbers {
    /// Whether any of `knobs` was given.
    fn turn<'a, T: 'a>(&self, knobs: impl IntoIterator<Item = &'a Knob<T>>, of: &mut T) -> bool {
        let given = knobs.into_iter().filter_map(|knob| Some((knob, *self.0.try_get_one(knob.flag).ok()??)));
        given.map(|(knob, value)| knob.set(of, value)).count() > 0
    }
}

fn flag<T>(knob: &Knob<T>, of: &str) -> Arg {
    let (range, is_whole) = (knob.range.clone(), knob.is_whole());
    let span = format!("from {} to {} {}", range.start(), range.end(), knob.unit).trim_end().to_owned();
    let arg = Arg::new(knob.flag).long(knob.flag).value_name("N").help(format!("{of}{}, {span}", knob.title));
    arg.allow_negative_numbers(true).value_parser(move |text: &str| {
        let value =
            text.parse::<f64>().ok().filter(|value| range.contains(value) && (!is_whole || value.fract() == 0.0));
        value.ok_or_else(|| format!("give a {}number {span}", if is_whole { "whole " } else { "" }))
    })
}

impl Args for Numbers {
    fn augment_args(command: Command) -> Command {
        let parts = |stage: Stage| stage.knobs().iter().map(move |knob| flag(knob, &format!("{}: ", stage.title())));
        let parts = Stage::ALL.into_iter().flat_map(parts).map(|arg| arg.requires("front_end").help_heading(BENCH));
        command.args(scenario_knobs().map(|knob| flag(knob, ""))).args(parts)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Numbers {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(matches.clone()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|numbers| *self = numbers)
    }
}

//! `isoline simulate`: the simulator or a recording, into a file or as a device on a pseudo-terminal.

use std::io::{self, Write};

use isoline_acquisition::StandIn;
use isoline_monitor::{Pace, Patient, Protocol, RecordTo, Setup, Source, SourceOptions, open_feed};

use super::{record, tell};
use crate::cli::{Rhythm, SimulateArgs};
use crate::interrupt;

const DEFAULT_FILE_S: f64 = 60.0;
/// The `mdh` protocol carries no rate and no names, so its stand-in keeps to those of the real board.
const MDH_RATE_HZ: f64 = 980.0;
const MDH_LEADS: [&str; 3] = ["aVL", "I", "-aVR"];
const OLIMEX_RATE_HZ: f64 = 250.0;

pub fn simulate(args: SimulateArgs) -> anyhow::Result<()> {
    let mut options = args.options.to_options();
    let mut patient = match args.rhythm {
        Rhythm::Sinus => Patient::default(),
    };
    patient.bpm = args.bpm.unwrap_or(patient.bpm);
    let source = args.play.map_or(Source::Simulator, Source::Recording);
    let Some(path) = args.out else { return stand_in(&source, options, &patient) };
    if source == Source::Simulator {
        options.seconds.get_or_insert(DEFAULT_FILE_S);
    }
    let record_to = Some(RecordTo { path, overwrite: args.force });
    record::run(Setup { options, patient, record_to, pace: Pace::Unpaced, ..Setup::new(source) }, false)
}

fn stand_in(source: &Source, mut options: SourceOptions, patient: &Patient) -> anyhow::Result<()> {
    let interrupted = interrupt::flag();
    let protocol = options.protocol.unwrap_or(Protocol::Isoline);
    if protocol == Protocol::Mdh && *source == Source::Simulator {
        options.rate_hz.get_or_insert(MDH_RATE_HZ);
        let usual = MDH_LEADS.iter().take(options.channels.unwrap_or(usize::MAX));
        options.leads.get_or_insert_with(|| usual.map(|name| name.to_string()).collect());
    }
    if protocol == Protocol::Olimex && *source == Source::Simulator {
        options.rate_hz.get_or_insert(OLIMEX_RATE_HZ);
    }
    let device = StandIn::open(protocol, open_feed(source, &options, patient)?)?;
    writeln!(io::stdout(), "{}", device.path())?;
    tell(format_args!("A simulated {protocol} device is running. Try `isoline live {}`. Ctrl-C stops", device.path()));
    Ok(device.run(interrupted)?)
}

//! `isoline simulate`: the simulator or a recording, into a file or as a device on a pseudo-terminal.

use std::io::{self, Write};

use isoline_acquisition::StandIn;
use isoline_monitor::{Pace, Patient, Protocol, RecordTo, Setup, Source, SourceOptions, open_feed};

use super::{record, tell};
use crate::cli::{Rhythm, SimulateArgs};
use crate::interrupt;

const DEFAULT_FILE_S: f64 = 60.0;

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
    record::run(Setup { options, patient, record_to, pace: Pace::Unpaced, ..Setup::new(source) }, false, None)
}

fn stand_in(source: &Source, mut options: SourceOptions, patient: &Patient) -> anyhow::Result<()> {
    let interrupted = interrupt::flag();
    let protocol = options.protocol.unwrap_or(Protocol::Isoline);
    if *source == Source::Simulator {
        let usual = protocol.stand_in_leads();
        if options.leads.is_none() && !usual.is_empty() {
            let usual = usual.iter().take(options.channels.unwrap_or(usize::MAX));
            options.leads = Some(usual.map(|name| name.to_string()).collect());
        }
        let channels = options.leads.as_ref().map(Vec::len).or(options.channels).unwrap_or(1);
        options.rate_hz = options.rate_hz.or(protocol.stand_in_rate_hz(channels));
    }
    let device = StandIn::open(protocol, open_feed(source, &options, patient)?)?.configured(&options.for_devices());
    writeln!(io::stdout(), "{}", device.path())?;
    tell(format_args!("A simulated {protocol} device is running. Try `isoline live {}`. Ctrl-C stops", device.path()));
    Ok(device.run(interrupted)?)
}

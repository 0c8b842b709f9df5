//! `isoline forward`, and the forwarding options of `live` and `record`.

use std::path::PathBuf;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::bail;
use clap::Args;
use isoline_relay::{Forwarder, Link, check_bed_name};

use super::{printable, tell};

const POLL_EVERY: Duration = Duration::from_millis(20);
/// How long the end of a recording waits for the station.
const FINISH_WAIT: Duration = Duration::from_secs(5);

#[derive(Args, Clone, Debug, Default)]
pub struct LoginArgs {
    /// A file whose first line is the password for the broker [default: $ISOLINE_MQTT_PASSWORD]
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,
    /// The certificate of the authority that signed the broker's, as PEM [default: the system's]
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    /// Allow unencrypted mqtt:// to another computer
    #[arg(long)]
    allow_plain: bool,
}

impl LoginArgs {
    pub fn link(&self, url: &str) -> Link {
        let Self { password_file, ca_file, allow_plain } = self.clone();
        Link { url: url.into(), password_file, ca_file, allow_plain }
    }
}

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Options for forwarding to a station")]
pub struct ForwardingArgs {
    /// Send samples, vitals and alarms to this MQTT broker, such as mqtts://ward.example
    #[arg(long, value_name = "URL", requires = "bed")]
    forward: Option<String>,
    /// This bed's name at the station
    #[arg(long, value_name = "NAME", requires = "forward", value_parser = bed_name)]
    bed: Option<String>,
    #[command(flatten)]
    login: LoginArgs,
}

impl ForwardingArgs {
    /// The broker and the bed's name, if forwarding was asked for. What is wrong with them shows before a file is made.
    pub fn target(&self) -> anyhow::Result<Option<(Link, String)>> {
        let Some((url, bed)) = self.forward.as_ref().zip(self.bed.clone()) else { return Ok(None) };
        let link = self.login.link(url);
        Forwarder::check(&link, &bed)?;
        Ok(Some((link, bed)))
    }
}

#[derive(Args)]
pub struct ForwardArgs {
    /// A recording that was made at this bed
    file: PathBuf,
    /// The MQTT broker, such as mqtts://ward.example
    #[arg(long, alias = "forward", value_name = "URL")]
    broker: String,
    /// The bed's name at the station
    #[arg(long, value_name = "NAME", value_parser = bed_name)]
    bed: String,
    /// Give up when the station has confirmed nothing for this many seconds
    #[arg(long, value_name = "S", value_parser = crate::cli::seconds, default_value = "30")]
    wait: f64,
    #[command(flatten)]
    login: LoginArgs,
}

fn bed_name(name: &str) -> Result<String, isoline_relay::Error> {
    check_bed_name(name).map(|()| name.into())
}

pub fn forward(args: ForwardArgs) -> anyhow::Result<()> {
    let forwarder = Forwarder::for_file(args.login.link(&args.broker), &args.bed, &args.file)?;
    let (mut least_behind_s, mut moved_at) = (f64::INFINITY, Instant::now());
    loop {
        let status = forwarder.status();
        if status.behind_s < least_behind_s {
            (least_behind_s, moved_at) = (status.behind_s, Instant::now());
        }
        if status.unsent.is_empty() || status.refused || moved_at.elapsed().as_secs_f64() > args.wait {
            break;
        }
        sleep(POLL_EVERY);
    }
    let status = forwarder.finish(Duration::ZERO);
    if !status.unsent.is_empty() {
        let no_answer = "no station answers. Start one with --out, and check the broker's rules for this bed";
        bail!("{} was not sent in full: {}", args.file.display(), status.error.as_deref().unwrap_or(no_answer));
    }
    tell(format_args!("The station has all of {}", args.file.display()));
    Ok(())
}

/// Waits briefly for the station, and tells how to send what is left. The monitor must have finished.
pub fn finish_forwarding(forwarder: Forwarder) {
    last_warnings(forwarder).iter().for_each(|warning| tell(format_args!("warning: {warning}")));
}

/// Waits a little for the station, and tells of each recording that it still lacks.
pub fn last_warnings(forwarder: Forwarder) -> Vec<String> {
    let warning = |path: &PathBuf| {
        let path = printable(&path.to_string_lossy());
        format!(
            "no station has confirmed all of {path}. Send the rest with `isoline forward {path} --broker URL --bed NAME`"
        )
    };
    forwarder.finish(FINISH_WAIT).unsent.iter().map(warning).collect()
}

//! The window. Screens draw state and emit [`message::Message`]s, and [`app::App::apply`] alone applies them.
//!
//! The scope is drawn by `isoline_render` through [`canvas::Canvas`]; egui adds the toolbar, panels and dialogs on
//! top. [`shell`] runs all of it in a real window, and [`screenshot`] with no display.

mod app;
mod canvas;
mod chart;
mod dialogs;
mod display;
mod files;
mod format;
mod frame_stats;
mod gain;
mod jobs;
mod keys;
mod live;
#[cfg(target_os = "linux")]
mod lost_display;
mod message;
mod notices;
mod painter;
mod ports;
mod recovery;
mod screenshot;
mod settings;
mod shell;
mod sound;
mod strip;
mod theme;
mod widgets;

use std::io::{self, Write};

use anyhow::Result;
use isoline_monitor::{Pace, RecordTo, Setup, Source};

use crate::cli::LiveArgs;
use app::App;
use settings::{Mode, SettingsFile};

const SCREENSHOT_AFTER_S: f64 = 10.0;

/// Runs `isoline live`.
pub fn live(args: LiveArgs) -> Result<()> {
    crate::interrupt::flag();
    let options = args.options.to_options();
    let mut setup = Setup::new(Source::resolve(&args.source, &options)?);
    setup.options = options;
    setup.record_to = args.out.map(|path| RecordTo { path, overwrite: args.force });
    setup.capture_to = args.capture.map(|path| RecordTo { path, overwrite: args.force });
    setup.display = true;
    let mode = args.mode.as_deref().and_then(Mode::from_name);

    let (app, frames) = match &args.screenshot {
        Some(path) => {
            // Nobody watches, so only a real port is worth waiting for.
            setup.pace = Pace::Unpaced;
            setup.options.seconds.get_or_insert(SCREENSHOT_AFTER_S);
            screenshot::take(path, args.force, args.size, || App::live(setup, mode, SettingsFile::read_only()))?
        }
        None => shell::run(args.size, || App::live(setup, mode, SettingsFile::open()).offering_recovery())?,
    };
    let status = app.finish()?;
    if args.stats {
        let mut stats = crate::commands::stats_json(&status);
        frames.add_to(&mut stats);
        writeln!(io::stdout(), "{}", serde_json::Value::Object(stats))?;
    }
    Ok(())
}

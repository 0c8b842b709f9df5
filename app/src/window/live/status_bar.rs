//! The bottom line: source, rate, losses, file and elapsed time.

use egui::Rect;

use super::Live;
use crate::window::canvas::Canvas;
use crate::window::settings::{Mode, Settings};
use crate::window::{format, frame, theme};

pub fn draw(canvas: &mut Canvas, area: Rect, live: &Live, settings: &Settings) {
    let status = &live.status;
    // A frozen window draws no frames, so a clock in it would stand still and mislead.
    let clock = |samples: u64| {
        status.rate_hz.filter(|_| live.frozen.is_none()).map(|rate| format::clock(samples as f64 / rate))
    };
    let (text, color) = match &status.recording {
        Some(file) => {
            let name = file.path.file_name().unwrap_or_default().to_string_lossy();
            let name = format::elide(&name, (area.width() / 24.0) as usize);
            (format!("Recording  {name}   {}", clock(file.samples).unwrap_or_default()), theme::RED)
        }
        None => (format!("Not recording   {}", clock(status.samples).unwrap_or_default()), theme::MUTED),
    };

    let trouble = |count: u64| if count > 0 { theme::AMBER } else { theme::MUTED };
    let mut fields = vec![(format::elide(&status.device, (area.width() / 28.0) as usize), theme::TEXT)];
    match (status.measured_rate_hz, status.rate_hz) {
        (Some(rate), _) => fields.push((format!("{rate:.1} Hz measured"), theme::MUTED)),
        (None, Some(rate)) => fields.push((format!("{} Hz", (rate * 10.0).round() / 10.0), theme::MUTED)),
        (None, None) => (),
    }
    fields.push((format!("{} samples lost", status.lost_samples), trouble(status.lost_samples)));
    for (count, what) in [(status.overrun_samples, "of them in overruns"), (status.rejected_bytes, "bytes rejected")] {
        fields.extend((count > 0).then(|| (format!("{count} {what}"), theme::AMBER)));
    }
    fields.extend(live.forwarding.summary().map(|(text, is_well)| (text, trouble(u64::from(!is_well)))));
    if settings.mode != Mode::Overlay {
        fields.push((format!("{} mm/s", settings.speed_mm_s), theme::MUTED));
    }
    frame::status_bar(canvas, area, &fields, &(text.trim_end().into(), color));
}

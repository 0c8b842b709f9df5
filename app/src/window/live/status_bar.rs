//! The bottom line: source, rate, losses, file and elapsed time.

use egui::{Rect, pos2};

use super::Live;
use crate::window::canvas::{Canvas, Ink};
use crate::window::settings::{Mode, Settings};
use crate::window::{format, theme};

const SIZE_PT: f32 = 12.0;
const SPACING_PT: f32 = 22.0;

pub fn draw(canvas: &mut Canvas, area: Rect, live: &Live, settings: &Settings) {
    canvas.fill(area, theme::SURFACE);
    let (status, y) = (&live.status, area.center().y);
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
    canvas.text(text.trim_end(), pos2(area.right() - 12.0, y), Ink::new(SIZE_PT, color).right());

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
    if settings.mode != Mode::Overlay {
        fields.push((format!("{} mm/s", settings.speed_mm_s), theme::MUTED));
    }
    let (mut x, limit) = (area.left() + 12.0, area.right() - canvas.text_width(&text, SIZE_PT) - SPACING_PT);
    for (text, color) in fields {
        let width = canvas.text_width(&text, SIZE_PT);
        if x + width <= limit {
            canvas.text(&text, pos2(x, y), Ink::new(SIZE_PT, color));
            x += width + SPACING_PT;
        }
    }
}

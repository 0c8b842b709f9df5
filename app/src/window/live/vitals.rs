//! The column on the right: what the signal is, the heart rate, and the intervals.

use std::time::Duration;

use egui::{Rect, pos2, vec2};
use isoline_analysis::Figure;
use isoline_monitor::{Disk, Source, State};
use isoline_render::Color;
use isoline_signal::Quality;

use super::Live;
use crate::window::canvas::{Canvas, Ink};
use crate::window::{format, theme};

const BLINK: Duration = Duration::from_millis(160);

pub fn draw(canvas: &mut Canvas, area: Rect, live: &Live) {
    let area = area.shrink(14.0);
    let mut y = area.top();
    let mut banner = |title: &str, detail: &str, color: Color| {
        let plate = Rect::from_min_size(pos2(area.left(), y), vec2(area.width(), 46.0));
        canvas.fill(plate, color.with_alpha(0.16));
        canvas.text(title, plate.center() - vec2(0.0, 8.0), Ink::new(15.0, color).bold().centred());
        canvas.text(detail, plate.center() + vec2(0.0, 11.0), Ink::new(11.5, color).centred());
        y += 54.0;
    };
    match live.source {
        Source::Recording(_) | Source::Capture(_) => {
            let detail = if live.is_simulated() { "of a simulation" } else { "not live" };
            banner("REPLAY", if live.status.state == State::Ended { "at its end" } else { detail }, theme::AMBER);
        }
        _ if live.is_simulated() => banner("SIMULATOR", "not a real heart", theme::AMBER),
        Source::Simulator | Source::Port(_) => (),
    }
    if live.stale {
        banner("LINK LOST", "waiting for the device", theme::CYAN);
    }
    match live.status.disk {
        _ if live.status.recording_failure.is_some() => banner("NOT RECORDING", "the file failed", theme::RED),
        Disk::Low { left_s } => banner("DISK LOW", &format!("{} left", format::clock(left_s)), theme::AMBER),
        Disk::Stalled => banner("DISK STALLED", "samples wait in memory", theme::CYAN),
        Disk::Fine => (),
    }
    if live.frozen.is_some() {
        banner("FROZEN", if live.is_recording() { "recording goes on" } else { "Space resumes" }, theme::BLUE);
    }

    let view = Some(live.shown()).filter(|_| live.frozen.is_some() || !(live.stale || live.failure().is_some()));
    canvas.text("Heart rate", pos2(area.left(), y + 12.0), Ink::new(13.0, theme::MUTED));
    let lit = live.frozen.is_none() && live.beat_at.is_some_and(|beat| beat.elapsed() < BLINK);
    canvas.dot(
        pos2(area.right() - 8.0, y + 12.0),
        if lit { 7.5 } else { 5.0 },
        if lit { theme::HEART } else { theme::RULE },
    );
    let size = area.width() * 0.57;
    let rate = view.and_then(|view| view.heart_rate_bpm());
    let color = if rate.is_some() { theme::HEART } else { theme::FAINT };
    canvas.text(&format::whole(rate), pos2(area.right(), y + 26.0 + size * 0.46), Ink::new(size, color).bold().right());
    y += 34.0 + size * 0.95;
    canvas.text("bpm", pos2(area.right() - 3.0, y), Ink::new(14.0, theme::MUTED).right());
    y += 20.0;

    let rr_ms = view.and_then(|view| view.rr_s()).map(|seconds| seconds * 1000.0);
    let mut rows = vec![("RR".to_owned(), format::whole(rr_ms), "ms", theme::TEXT)];
    let measured = view.and_then(|view| view.measurements()).cloned().unwrap_or_default();
    for figure in Figure::of_intervals(&measured) {
        if ["pr_ms", "qrs_ms", "qt_ms", "qtc_bazett_ms"].contains(&figure.key) {
            let color = if figure.flag().is_some() { theme::AMBER } else { theme::TEXT };
            rows.push((figure.title.replace(", Bazett", ""), figure.text(), figure.unit, color));
        }
    }
    let st = view.and_then(|view| view.st_mv(live.selected)).map_or(format::ABSENT.into(), |mv| format!("{mv:+.2}"));
    let lead = live.shown().lanes().get(live.selected).map_or(String::new(), |lane| format::elide(lane.name(), 4));
    rows.push((format!("ST {lead}"), st.replace("-0.00", "+0.00").replace('-', "–"), "mV", theme::TEXT));
    let quality = view.and_then(|view| view.signal_quality());
    let color = if quality.is_none_or(|quality| quality == Quality::Good) { theme::TEXT } else { theme::AMBER };
    let is_rough = view.is_some_and(|view| view.is_signal_rough());
    let signal = if is_rough { "beats only" } else { quality.map_or(format::ABSENT, Quality::name) };
    rows.push(("Signal".into(), signal.into(), "", color));

    let height = ((area.bottom() - y) / rows.len() as f32).clamp(26.0, 44.0);
    for (name, value, unit, color) in rows {
        let row = Rect::from_min_size(pos2(area.left(), y), vec2(area.width(), height));
        if row.bottom() > area.bottom() + 8.0 {
            break;
        }
        canvas.horizontal_rule(row.x_range(), row.top(), theme::RULE);
        canvas.text(&name, row.left_center(), Ink::new(13.0, theme::MUTED));
        let (size, inset) = if unit.is_empty() { (15.0, 0.0) } else { ((height * 0.52).min(area.width() / 7.0), 26.0) };
        canvas.text(&value, row.right_center() - vec2(inset, 0.0), Ink::new(size, color).right());
        canvas.text(unit, row.right_center() + vec2(-21.0, 3.0), Ink::new(11.5, theme::MUTED));
        y += height;
    }
}

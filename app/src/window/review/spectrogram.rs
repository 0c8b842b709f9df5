//! The spectrogram of the selected lead, under the paper and on its time axis.

use egui::{Rect, vec2};
use isoline_render::Waterfall;

use super::context::Context;
use crate::window::canvas::{Canvas, Ink};
use crate::window::chart::{Axis, Chart, SPECTROGRAM_DB, SPECTROGRAM_HZ};
use crate::window::format;

/// This differs from the id of the live spectrogram.
const PICTURE_ID: u64 = 999;

struct Picture {
    study: u64,
    waterfall: Waterfall,
    top_db: f32,
}

/// The picture is kept until a new study comes.
#[derive(Default)]
pub struct Spectrogram {
    picture: Option<Picture>,
}

impl Spectrogram {
    pub fn draw(&mut self, context: &Context, canvas: &mut Canvas, area: Rect) {
        let Some((number, spectra)) =
            context.browser.study().and_then(|study| Some((study.number, study.spectrogram.as_ref()?)))
        else {
            return;
        };
        let Some(bins) =
            spectra.columns_db.first().map(|first| first.len().min((SPECTROGRAM_HZ / spectra.bin_hz) as usize + 1))
        else {
            return;
        };
        let picture = self.picture.take().filter(|picture| picture.study == number).unwrap_or_else(|| {
            let mut waterfall = Waterfall::new(bins, spectra.columns_db.len());
            spectra.columns_db.iter().for_each(|column| waterfall.push(&column[..bins]));
            let loudest = spectra.columns_db.iter().flatten().fold(-200.0, |loudest: f32, &db| loudest.max(db));
            Picture { study: number, waterfall, top_db: (loudest / 10.0).ceil() * 10.0 + 0.0 }
        });
        let plot = Rect::from_min_max(area.min + vec2(0.0, 20.0), area.max - vec2(0.0, 8.0));
        let column = |sample: f64| (sample - spectra.first) / spectra.hop + 0.5;
        let (columns, db) = (
            column(context.view.start)..column(context.view.start + context.view.span()),
            picture.top_db - SPECTROGRAM_DB..picture.top_db,
        );
        let name = format::elide(&context.browser.lanes()[context.selected_lane].name, 24);
        canvas.text(
            &format!("Spectrogram of {name}, {} to {} dB", db.start, db.end),
            area.min + vec2(0.0, 9.0),
            Ink::new(11.5, context.palette.faint),
        );
        canvas.spectrogram(PICTURE_ID, plot, &picture.waterfall, columns, db);
        let y = Axis { low: -spectra.bin_hz / 2.0, high: (bins as f64 - 0.5) * spectra.bin_hz };
        Chart { area: plot, x: Axis { low: 0.0, high: 1.0 }, y }.draw_y_axis(canvas, " Hz", false);
        self.picture = Some(picture);
    }
}

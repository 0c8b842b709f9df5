//! The spectrogram of the selected lead, under the paper and on its time axis.

use egui::{Rect, vec2};
use isoline_render::Waterfall;

use super::Review;
use super::palette::Palette;
use crate::window::canvas::{Canvas, Ink};
use crate::window::chart::{Axis, Chart, SPECTROGRAM_DB, SPECTROGRAM_HZ};
use crate::window::format;

/// Apart from the live one's.
const PICTURE_ID: u64 = 999;

pub struct Picture {
    study: u64,
    waterfall: Waterfall,
    top_db: f32,
}

impl Review {
    pub(super) fn draw_spectrogram(&mut self, canvas: &mut Canvas, area: Rect, palette: &Palette) {
        let Some((number, spectra)) =
            self.browser.study().and_then(|study| Some((study.number, study.spectrogram.as_ref()?)))
        else {
            return;
        };
        let Some(bins) =
            spectra.columns_db.first().map(|first| first.len().min((SPECTROGRAM_HZ / spectra.bin_hz) as usize + 1))
        else {
            return;
        };
        let picture = self.waterfall.take().filter(|picture| picture.study == number).unwrap_or_else(|| {
            let mut waterfall = Waterfall::new(bins, spectra.columns_db.len());
            spectra.columns_db.iter().for_each(|column| waterfall.push(&column[..bins]));
            let loudest = spectra.columns_db.iter().flatten().fold(-200.0, |loudest: f32, &db| loudest.max(db));
            Picture { study: number, waterfall, top_db: (loudest / 10.0).ceil() * 10.0 + 0.0 }
        });
        let plot = Rect::from_min_max(area.min + vec2(0.0, 20.0), area.max - vec2(0.0, 8.0));
        let column = |sample: f64| (sample - spectra.first) / spectra.hop + 0.5;
        let (columns, db) = (
            column(self.view.start)..column(self.view.start + self.view.span()),
            picture.top_db - SPECTROGRAM_DB..picture.top_db,
        );
        let name = format::elide(&self.browser.lanes()[self.lane].name, 24);
        canvas.text(
            &format!("Spectrogram of {name}, {} to {} dB", db.start, db.end),
            area.min + vec2(0.0, 9.0),
            Ink::new(11.5, palette.faint),
        );
        canvas.spectrogram(PICTURE_ID, plot, &picture.waterfall, columns, db);
        let y = Axis { low: -spectra.bin_hz / 2.0, high: (bins as f64 - 0.5) * spectra.bin_hz };
        Chart { area: plot, x: Axis { low: 0.0, high: 1.0 }, y }.draw_y_axis(canvas, " Hz", false);
        self.waterfall = Some(picture);
    }
}

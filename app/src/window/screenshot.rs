//! The whole window as a PNG file, drawn with no display.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use isoline_monitor::RecordTo;
use isoline_render::{Gpu, Offscreen};

use super::app::App;
use super::frame_stats::FrameStats;
use super::painter::Painter;
use super::theme;

const DEFAULT_SIZE: [u32; 2] = [1920, 1080];
/// egui learns the size of some things in one pass, and places them in the next.
const SETTLING_PASSES: usize = 3;
const POLL: Duration = Duration::from_millis(2);

/// Runs the app until it has all that it will show, and saves its picture. It never replaces one of `spared`.
pub fn take(
    to: &RecordTo,
    spared: &[PathBuf],
    size: Option<[u32; 2]>,
    start: impl FnOnce() -> App,
) -> Result<(App, FrameStats)> {
    // No file has the empty name, so that checks only the picture's own place.
    let check = || [PathBuf::new()].iter().chain(spared).try_for_each(|input| to.check_beside(input));
    check()?;
    let size = size.unwrap_or(DEFAULT_SIZE);
    let gpu = Gpu::headless()?;
    let largest = gpu.device.limits().max_texture_dimension_2d;
    ensure!(
        size[0].max(size[1]) <= largest,
        "this graphics adapter draws at most {largest} pixels a side. Lower --size."
    );

    let mut app = start();
    let mut camera = Camera::new(&gpu, size, 1.0);
    while !app.is_settled() {
        std::thread::sleep(POLL);
        // A review asks for its samples as it lays them out.
        if app.tick() && app.is_reviewing() {
            camera.compose(&mut app);
        }
    }
    let mut frames = FrameStats::default();
    if !app.has_failed() {
        // A recording may have taken the name meanwhile.
        check()?;
        camera.save(&mut app, to)?;
        frames.count(None);
    }
    Ok((app, frames))
}

/// Draws the app off screen.
pub struct Camera<'a> {
    gpu: &'a Gpu,
    size: [u32; 2],
    scale: f32,
    context: egui::Context,
    painter: Painter,
}

impl<'a> Camera<'a> {
    /// `scale` is the pixels in a point.
    pub fn new(gpu: &'a Gpu, size: [u32; 2], scale: f32) -> Self {
        Self { gpu, size, scale, context: theme::context(), painter: Painter::new(gpu, Offscreen::FORMAT) }
    }

    fn compose(&mut self, app: &mut App) {
        let screen = egui::Rect::from_min_size(
            egui::Pos2::ZERO,
            egui::vec2(self.size[0] as f32, self.size[1] as f32) / self.scale,
        );
        let mut input = egui::RawInput { screen_rect: Some(screen), ..Default::default() };
        input.viewports.entry(egui::ViewportId::ROOT).or_default().native_pixels_per_point = Some(self.scale);
        let _ = self.painter.compose(self.gpu, &self.context, input, app);
    }

    pub fn save(mut self, app: &mut App, to: &RecordTo) -> Result<()> {
        (0..SETTLING_PASSES).for_each(|_| self.compose(app));
        let target = Offscreen::new(self.gpu, self.size);
        self.painter.paint(self.gpu, target.view(), self.size)?;
        let pixels = target.read_rgba(self.gpu)?;
        Ok(to.save(|file| write_png(file, self.size, &pixels))?)
    }
}

fn write_png(to: impl Write, [width, height]: [u32; 2], rgba: &[u8]) -> std::io::Result<()> {
    let mut encoder = png::Encoder::new(to, width, height);
    encoder.set_compression(png::Compression::Fast);
    encoder.set_color(png::ColorType::Rgb);
    let rgb: Vec<u8> = rgba.chunks_exact(4).flat_map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect();
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&rgb)?;
    Ok(writer.finish()?)
}

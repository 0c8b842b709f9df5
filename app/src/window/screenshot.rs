//! The whole window as a PNG file, drawn with no display.

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use isoline_render::{Gpu, Offscreen};

use super::app::App;
use super::frame_stats::FrameStats;
use super::painter::Painter;
use super::theme;

const DEFAULT_SIZE: [u32; 2] = [1920, 1080];
/// egui learns the size of some things in one pass, and places them in the next.
const SETTLING_PASSES: usize = 3;
const POLL: Duration = Duration::from_millis(2);

/// Runs the app until it has all that it will show, and saves its picture.
pub fn take(
    path: &Path,
    overwrite: bool,
    size: Option<[u32; 2]>,
    start: impl FnOnce() -> App,
) -> Result<(App, FrameStats)> {
    ensure!(overwrite || !path.exists(), "{} already exists. Choose another name, or add --force.", path.display());
    let unwritable =
        || format!("cannot write {}. Choose a folder that exists and that you may write to", path.display());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    tempfile::tempfile_in(folder).with_context(unwritable)?;
    let size = size.unwrap_or(DEFAULT_SIZE);
    let gpu = Gpu::headless()?;
    let largest = gpu.device.limits().max_texture_dimension_2d;
    ensure!(
        size[0].max(size[1]) <= largest,
        "this graphics adapter draws at most {largest} pixels a side. Lower --size."
    );

    let mut app = start();
    while !app.is_done() && !app.has_failed() {
        std::thread::sleep(POLL);
        app.tick();
    }
    let mut frames = FrameStats::default();
    if !app.has_failed() {
        let pixels = draw(&gpu, &mut app, size)?;
        frames.count(None);
        // A recording may have taken the name meanwhile.
        let file = std::fs::File::options().write(true).create(true).truncate(true).create_new(!overwrite).open(path);
        file.map_err(Into::into).and_then(|file| write_png(file, size, &pixels)).with_context(unwritable)?;
    }
    Ok((app, frames))
}

fn draw(gpu: &Gpu, app: &mut App, size: [u32; 2]) -> Result<Vec<u8>> {
    let context = theme::context();
    let mut painter = Painter::new(gpu, Offscreen::FORMAT);
    let screen = egui::Rect::from_min_size(egui::Pos2::ZERO, egui::vec2(size[0] as f32, size[1] as f32));
    for _ in 0..SETTLING_PASSES {
        let input = egui::RawInput { screen_rect: Some(screen), ..Default::default() };
        let _ = painter.compose(gpu, &context, input, app);
    }
    let target = Offscreen::new(gpu, size);
    painter.paint(gpu, target.view(), size)?;
    Ok(target.read_rgba(gpu)?)
}

fn write_png(to: impl Write, [width, height]: [u32; 2], rgba: &[u8]) -> Result<()> {
    let mut encoder = png::Encoder::new(to, width, height);
    encoder.set_color(png::ColorType::Rgb);
    let rgb: Vec<u8> = rgba.chunks_exact(4).flat_map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect();
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&rgb)?;
    Ok(writer.finish()?)
}

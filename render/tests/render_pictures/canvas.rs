use std::sync::{LazyLock, Mutex, PoisonError};

use isoline_render::{Color, Error, Gpu, Offscreen, Rect, Renderer, Scene, Trace};

pub const SIZE: [u32; 2] = [400, 300];
pub const WHOLE: Rect = Rect::new(0.0, 0.0, SIZE[0] as f32, SIZE[1] as f32);
pub const BLACK: Color = Color::rgb(0);
pub const WHITE: Color = Color::rgb(0xffffff);
/// These two are equally light, so coverage is not bent and the red channel reads it directly.
pub const PAPER: Color = Color::rgb(0x004c00);
pub const INK: Color = Color::rgb(0xff0000);
/// A sample's value is its height in pixels above the middle.
pub const TRACE: Trace = Trace {
    clip: WHOLE,
    x0: 0.0,
    px_per_sample: 1.0,
    y0: 150.0,
    baseline: 0.0,
    px_per_unit: 1.0,
    width: 1.5,
    color: INK,
    opacity: [1.0; 2],
};

pub static GPU: LazyLock<Gpu> = LazyLock::new(|| Gpu::headless().unwrap());
static RENDERER: LazyLock<Mutex<Renderer>> = LazyLock::new(|| Mutex::new(Renderer::new(&GPU, Offscreen::FORMAT)));

#[derive(PartialEq)]
pub struct Picture(Vec<u8>);

impl Picture {
    pub fn at(&self, x: usize, y: usize) -> [u8; 4] {
        self.0.as_chunks().0[y * SIZE[0] as usize + x]
    }

    pub fn ink(&self, x: usize, y: usize) -> f32 {
        f32::from(self.at(x, y)[0]) / 255.0
    }

    pub fn column(&self, x: usize) -> impl Iterator<Item = f32> {
        (0..SIZE[1] as usize).map(move |y| self.ink(x, y))
    }

    pub fn row(&self, y: usize) -> impl Iterator<Item = f32> {
        (0..SIZE[0] as usize).map(move |x| self.ink(x, y))
    }

    pub fn pixels(&self) -> impl Iterator<Item = (usize, usize, f32)> {
        (0..SIZE[1] as usize).flat_map(|y| self.row(y).enumerate().map(move |(x, ink)| (x, y, ink)))
    }
}

/// Draws `frames` frames in a row, with no other test's in between.
pub fn render_frames(scene: &Scene, size: [u32; 2], frames: usize) -> Result<Vec<Picture>, Error> {
    let mut renderer = RENDERER.lock().unwrap_or_else(PoisonError::into_inner);
    let frame = |_| {
        let target = Offscreen::new(&GPU, size);
        let mut encoder = GPU.device.create_command_encoder(&Default::default());
        renderer.draw(&GPU, &mut encoder, target.view(), size, scene, |_| {})?;
        GPU.queue.submit([encoder.finish()]);
        target.read_rgba(&GPU).map(Picture)
    };
    (0..frames).map(frame).collect()
}

pub fn draw(background: Color, build: impl FnOnce(&mut Scene)) -> Picture {
    let mut scene = Scene::default();
    scene.clear(background);
    build(&mut scene);
    render_frames(&scene, SIZE, 1).unwrap().remove(0)
}

#[track_caller]
pub fn assert_near(found: f32, expected: f32, tolerance: f32, what: impl std::fmt::Debug) {
    assert!((found - expected).abs() <= tolerance, "{what:?}: {found}, expected {expected} ± {tolerance}");
}

pub fn distance_to_path(point: [f32; 2], path: &[[f32; 2]]) -> f32 {
    let to_segment = |ends: &[[f32; 2]]| {
        let [along, offset] = [ends[1], point].map(|[x, y]| [x - ends[0][0], y - ends[0][1]]);
        let part = (offset[0] * along[0] + offset[1] * along[1]) / (along[0].powi(2) + along[1].powi(2));
        let part = part.clamp(0.0, 1.0);
        (offset[0] - part * along[0]).hypot(offset[1] - part * along[1])
    };
    path.windows(2).map(to_segment).fold(f32::INFINITY, f32::min)
}

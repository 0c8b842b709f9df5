//! Prints the CPU time, over all threads, of a full-HD frame: a grid, 12 scrolling leads at 1 kHz and 60 labels.

use isoline_render::{Align, Color, Error, Gpu, Offscreen, Rect, Renderer, Scene, TextStyle, Trace};

const SIZE: [u32; 2] = [1920, 1080];
const LEADS: usize = 12;
const PX_PER_MM: f32 = 3.78;
const SHOWN_SAMPLES: usize = 17_000;
const SAMPLES_PER_FRAME: usize = 17;
const WARM_UP_FRAMES: usize = 5;
const FRAMES: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Content {
    Nothing,
    Grid,
    GridAndTraces,
    Everything,
    EverythingOnMovingGrid,
}

fn cpu_ms() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is valid for writing.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 * 1e3 + time.tv_nsec as f64 / 1e6
}

fn ecg_mv() -> Vec<f32> {
    const WAVES_MS_MV_MS: [[f32; 3]; 4] =
        [[150.0, 0.15, 30.0], [300.0, 1.3, 13.0], [330.0, -0.3, 12.0], [560.0, 0.3, 60.0]];
    let mut random = fastrand::Rng::with_seed(0);
    let sample = |at: usize| {
        let wave = |[centre, height, width]: [f32; 3]| height * (-(((at % 830) as f32 - centre) / width).powi(2)).exp();
        WAVES_MS_MV_MS.map(wave).iter().sum::<f32>() + 0.03 * random.f32()
    };
    (0..2 * SHOWN_SAMPLES).map(sample).collect()
}

fn build(scene: &mut Scene, content: Content, frame: usize, samples: &[f32]) {
    let whole = Rect::new(0.0, 0.0, SIZE[0] as f32, SIZE[1] as f32);
    let color = Color::rgb(0x56e39f);
    scene.clear(Color::rgb(0x0a0d10));
    if content == Content::Nothing {
        return;
    }
    let x = if content == Content::EverythingOnMovingGrid { frame as f32 } else { 0.0 };
    scene.grid(whole, [x, 0.0], PX_PER_MM, Color::rgb(0x12181d), Color::rgb(0x202a32));
    if content == Content::Grid {
        return;
    }
    for lead in 0..LEADS {
        let y0 = 65.0 + 88.0 * lead as f32;
        let trace = Trace {
            clip: whole,
            x0: 100.0,
            px_per_sample: 0.025 * PX_PER_MM,
            y0,
            baseline: 0.0,
            px_per_unit: 10.0 * PX_PER_MM,
            width: 1.5,
            color,
            opacity: [1.0; 2],
        };
        scene.trace(&trace, &samples[frame * SAMPLES_PER_FRAME..][..SHOWN_SAMPLES]);
        if content != Content::GridAndTraces {
            for (label, row) in ["aVR", "10 mm/mV", "0.5–40 Hz", "50 Hz", "1 mV"].into_iter().zip(-3..) {
                let style = TextStyle { size: 13.0, color, bold: false, align: Align::Left };
                scene.text(label, [10.0, y0 + 15.0 * row as f32], style);
            }
        }
    }
}

fn main() -> Result<(), Error> {
    let gpu = Gpu::headless()?;
    let target = Offscreen::new(&gpu, SIZE);
    let mut renderer = Renderer::new(&gpu, Offscreen::FORMAT);
    let (mut scene, samples) = (Scene::default(), ecg_mv());
    println!("{}: CPU ms a frame\n{:24}{:>8}{:>8}{:>8}", gpu.adapter.get_info().name, "", "prepare", "adapter", "all");
    use Content::*;
    for content in [Nothing, Grid, GridAndTraces, Everything, EverythingOnMovingGrid] {
        let (mut prepare, mut all) = (0.0, 0.0);
        for frame in 0..WARM_UP_FRAMES + FRAMES {
            let start = cpu_ms();
            build(&mut scene, content, frame, &samples);
            let mut encoder = gpu.device.create_command_encoder(&Default::default());
            renderer.draw(&gpu, &mut encoder, target.view(), SIZE, &scene, |_| {})?;
            let commands = encoder.finish();
            let prepared = cpu_ms();
            gpu.queue.submit([commands]);
            gpu.device.poll(wgpu::PollType::wait_indefinitely()).map_err(|cause| Error::ReadBack(cause.to_string()))?;
            if frame >= WARM_UP_FRAMES {
                prepare += (prepared - start) / FRAMES as f64;
                all += (cpu_ms() - start) / FRAMES as f64;
            }
        }
        println!("{:24}{prepare:8.2}{:8.2}{all:8.2}", format!("{content:?}"), all - prepare);
    }
    Ok(())
}

use isoline_render::{Align, Color, Offscreen, Rect, Renderer, Scene, TextStyle, Trace};

use crate::canvas::{BLACK, GPU, INK, PAPER, TRACE};

const SIZE: [u32; 2] = [900, 700];

/// One small thing, all of whose looks follow from the seeds.
fn add(scene: &mut Scene, kind: usize, [place, look]: [u64; 2]) {
    let (mut place, mut look) = (fastrand::Rng::with_seed(place), fastrand::Rng::with_seed(look));
    let [x, y] = SIZE.map(|side| place.f32() * (side + 40) as f32 - 30.0);
    let color = Color::rgb(place.u32(..) | 0x80).with_alpha(if look.bool() { 0.5 } else { 0.9 });
    match kind % 5 {
        0 => scene.fill(Rect::new(x, y, 60.0, 20.0), color),
        1 => scene.dot([x, y], 5.0 + 0.3 * look.f32(), color),
        2 => scene.polyline(&[[x, y], [x + 20.0, y + 9.0 + look.f32()], [x + 40.0, y]], 1.5, color),
        3 => {
            let style = TextStyle { size: 30.0, color, bold: look.bool(), align: Align::Centre };
            scene.text(["72", "71", "Åfj\ngÿ", ""][look.usize(..4)], [x, y], style);
        }
        _ if kind == 4 && look.bool() => {
            let samples: Vec<_> = (0..80).map(|_| 20.0 * look.f32()).collect();
            scene.trace(&Trace { clip: Rect::new(0.0, 0.0, 900.0, 700.0), x0: x, y0: y, color, ..TRACE }, &samples);
        }
        _ => {}
    }
}

#[test]
fn updating_gives_the_picture_that_drawing_it_whole_does() {
    let [mut updater, mut drawer] = [(); 2].map(|()| Renderer::new(&GPU, Offscreen::FORMAT));
    let [updated, drawn] = [(); 2].map(|()| Offscreen::new(&GPU, SIZE));
    let (mut random, mut scene, mut things) = (fastrand::Rng::with_seed(1), Scene::default(), [[0, 0]; 40]);
    things.iter_mut().for_each(|thing| *thing = [random.u64(..), random.u64(..)]);
    let (mut shown, mut redrawn_px) = (vec![0; (4 * SIZE[0] * SIZE[1]) as usize], 0.0);
    const FRAMES: usize = 100;
    for frame in 0..FRAMES {
        for _ in 0..random.usize(..5) {
            things[random.usize(..things.len())][random.usize(..2)] = random.u64(..);
        }
        scene.clear(BLACK);
        scene.grid(Rect::new(50.0, 50.0, 700.0, 500.0), [(frame / 40) as f32, 0.0], 4.0, PAPER, INK);
        things.iter().enumerate().for_each(|(kind, thing)| add(&mut scene, kind, *thing));

        let mut encoder = GPU.device.create_command_encoder(&Default::default());
        let changed = updater.update(&GPU, &mut encoder, &updated, &scene, &[], |_, _| {}).unwrap();
        drawer.draw(&GPU, &mut encoder, drawn.view(), SIZE, &scene, |_| {}).unwrap();
        GPU.queue.submit([encoder.finish()]);
        for area in changed {
            redrawn_px += area.width * area.height;
            let copy = |[x, y]: [usize; 2], row: &[u8]| {
                shown[4 * (y * SIZE[0] as usize + x)..][..row.len()].copy_from_slice(row)
            };
            updated.read_rows(&GPU, area, copy).unwrap();
        }
        assert!(shown == drawn.read_rgba(&GPU).unwrap(), "frame {frame}");
    }
    assert!(redrawn_px < 0.3 * (FRAMES as u32 * SIZE[0] * SIZE[1]) as f32, "{redrawn_px}");
}

#[test]
fn a_trace_is_drawn_again_only_when_it_has_changed() {
    let (mut renderer, target) = (Renderer::new(&GPU, Offscreen::FORMAT), Offscreen::new(&GPU, SIZE));
    let mut widest_change_px = |pointer_px: f32, last_sample: f32| {
        let (mut scene, mut samples) = (Scene::default(), [0.0; 800]);
        scene.clear(BLACK);
        scene.grid(Rect::new(50.0, 50.0, 700.0, 500.0), [0.0, 0.0], 4.0, PAPER, INK);
        scene.polyline(&[[10.0, 290.0], [10.0 + pointer_px, 310.0]], 1.5, INK);
        samples[799] = last_sample;
        let clip = Rect::new(0.0, 0.0, 900.0, 700.0);
        scene.trace(&Trace { clip, x0: 0.0, y0: 300.0, px_per_sample: 1.0, px_per_unit: 1.0, ..TRACE }, &samples);
        let mut encoder = GPU.device.create_command_encoder(&Default::default());
        let changed = renderer.update(&GPU, &mut encoder, &target, &scene, &[], |_, _| {}).unwrap();
        GPU.queue.submit([encoder.finish()]);
        changed.iter().map(|area| area.width).fold(0.0, f32::max)
    };
    // The backdrop is kept from the second frame on.
    (0..3).for_each(|_| _ = widest_change_px(5.0, 0.0));
    assert_eq!(widest_change_px(5.0, 0.0), 0.0);
    assert!((60.0..100.0).contains(&widest_change_px(60.0, 0.0)));
    assert!(widest_change_px(60.0, 0.05) >= 800.0);
}

use isoline_render::{Align, Error, HitMap, Offscreen, Rect, Scene, TextStyle, Trace, Waterfall};

use crate::canvas::*;

const ODD: [f32; 12] =
    [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, f32::MIN, 1e-40, 1e-9, 0.0, -1.0, 0.4, 1e9, -3e4];

#[test]
fn no_number_makes_it_fail() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut any = || if random.u8(..5) == 0 { ODD[random.usize(..ODD.len())] } else { random.f32() * 200.0 };
    let mut scene = Scene::default();
    let mut hits = HitMap::new(50, 40);
    let mut waterfall = Waterfall::new(0, 0);
    for round in 0..3000 {
        let area = Rect::new(any(), any(), any(), any());
        let samples: Vec<f32> = (0..round % 50).map(|_| any()).collect();
        let trace = Trace {
            clip: area,
            x0: any(),
            px_per_sample: any() / 50.0,
            y0: any(),
            baseline: any(),
            px_per_unit: any() / 100.0,
            width: any() / 40.0,
            color: INK.with_alpha(any()),
            opacity: [any() / 200.0, any() / 200.0],
        };
        let pairs = samples.as_chunks().0;
        scene.clear(BLACK);
        scene.grid(area, [any(), any()], any(), INK, INK);
        scene.fill(area, INK);
        scene.trace(&trace, &samples);
        scene.envelope(&trace, pairs);
        scene.polyline(&pairs[..pairs.len().min(3)], any() / 40.0, INK);
        scene.dot([any(), any()], any(), INK);
        let style = TextStyle { size: any(), color: INK, bold: false, align: Align::Right };
        scene.text(["", "a\u{2029}א\u{1c}b\r\nאב\n\0心"][round / 30 % 2], [any(), any()], style);
        hits.add(&trace, &samples, any());
        hits.decay(any());
        scene.persistence(0, area, &hits, INK);
        waterfall.push(&samples);
        scene.spectrogram(0, area, &waterfall, f64::from(any())..f64::from(any()) * 30.0, any()..any());
        if round % 30 == 0 {
            render_frames(&scene, SIZE, 1).unwrap();
        }
    }
}

#[test]
fn an_impossible_size_is_an_error() {
    for size in [[0, 10], [10, u32::MAX]] {
        assert!(matches!(render_frames(&Scene::default(), size, 1), Err(Error::Size { .. })));
        assert!(matches!(Offscreen::new(&GPU, size).read_rgba(&GPU), Err(Error::Size { .. })));
    }
}

#[test]
fn a_crowded_scene_is_drawn_to_its_end() {
    let picture = draw(PAPER, |scene| {
        for _ in 0..200 {
            scene.trace(&TRACE, &[100.0; 400]);
        }
        for _ in 0..5000 {
            scene.dot([5.0, 5.0], 1.0, INK);
        }
        scene.trace(&TRACE, &[0.0; 400]);
    });
    assert_near(picture.column(390).skip(100).sum(), 1.5, 0.05, "the last trace");
}

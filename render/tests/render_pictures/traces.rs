use isoline_render::{Rect, Trace};

use crate::canvas::*;

#[test]
fn width_is_even_at_every_slope_and_phase() {
    for width in [1.0, 1.5, 2.0, 3.0] {
        for slope in [0.0_f32, 0.3, 1.0, 2.0, 5.0, 40.0] {
            for phase in [0.0, 0.2, 0.5] {
                let samples: Vec<f32> = (-2000..2000).map(|index| index as f32 * 0.1 * slope).collect();
                let trace = Trace { x0: phase, y0: 150.0 + phase, px_per_sample: 0.1, width, ..TRACE };
                let picture = draw(PAPER, |scene| scene.trace(&trace, &samples));
                for offset in 0..20 {
                    let across = if slope <= 1.0 {
                        picture.column(190 + offset).sum::<f32>() / slope.hypot(1.0)
                    } else {
                        picture.row(140 + offset).sum::<f32>() * slope / slope.hypot(1.0)
                    };
                    assert_near(across, width, 0.08 * width, (slope, phase));
                }
            }
        }
    }
}

#[test]
fn a_one_sample_spike_keeps_its_height_and_weight_as_it_scrolls() {
    for samples_per_px in [10, 3000] {
        let mut samples = vec![0.0; 400 * samples_per_px];
        samples[200 * samples_per_px] = 100.0;
        for step in 0..10 {
            let trace = Trace { x0: step as f32 * 0.113, px_per_sample: 1.0 / samples_per_px as f32, ..TRACE };
            let picture = draw(PAPER, |scene| scene.trace(&trace, &samples));
            assert_near(picture.row(100).sum(), 1.5 + 1.0 / samples_per_px as f32, 0.2, "half way up");
            assert!(picture.row(51).sum::<f32>() > 0.9, "the tip is faint at step {step}");
            assert_eq!(picture.row(48).sum::<f32>(), 0.0);
        }
    }
}

#[test]
fn a_spike_among_missing_samples_is_kept() {
    for period in [2, 5, 13, 30] {
        let mut samples: Vec<f32> = (0..4000).map(|index| if index % period == 0 { 0.0 } else { f32::NAN }).collect();
        samples[2000 / period * period] = 100.0;
        for x0 in [0.0, 0.2, 0.35, 0.6, 0.9] {
            let picture = draw(PAPER, |scene| scene.trace(&Trace { x0, px_per_sample: 0.1, ..TRACE }, &samples));
            assert!(picture.row(50).sum::<f32>() > 0.4, "lost at {x0} with one sample in {period}");
        }
    }
}

#[test]
fn a_gap_breaks_the_line_and_its_sides_are_not_joined() {
    for missing in [1, 100] {
        let samples = [vec![50.0; 2000], vec![f32::NAN; missing], vec![-50.0; 1900]].concat();
        let picture = draw(PAPER, |scene| scene.trace(&Trace { px_per_sample: 0.1, ..TRACE }, &samples));
        assert_eq!(picture.row(150).sum::<f32>(), 0.0);
        assert_eq!(picture.column(205).sum::<f32>() == 0.0, missing == 100);
        assert_near(picture.column(198).sum(), 1.5, 0.05, "before");
        assert_near(picture.column(212).sum(), 1.5, 0.05, "after");
    }
}

/// The plain twin: a pixel's coverage is the share of points in it that the pen reaches.
fn plain_coverage(x: usize, y: usize, path: &[[f32; 2]], radius: f32) -> f32 {
    let point = |at: usize, step: usize| at as f32 + (step as f32 + 0.5) / 12.0;
    if distance_to_path([x as f32 + 0.5, y as f32 + 0.5], path) > radius + 1.0 {
        return 0.0;
    }
    let reached = |step: &usize| distance_to_path([point(x, step % 12), point(y, step / 12)], path) <= radius;
    (0..144).filter(reached).count() as f32 / 144.0
}

#[test]
fn the_picture_matches_a_plain_round_pen() {
    let mut random = fastrand::Rng::with_seed(1);
    for (px_per_sample, swing) in [(120.0, 200.0), (7.3, 60.0), (0.7, 6.0)] {
        let trace = Trace { x0: 10.4, px_per_sample, width: 2.0, ..TRACE };
        let samples: Vec<f32> = (0..60).map(|_| (random.f32() - 0.5) * swing).collect();
        let path: Vec<_> =
            samples.iter().zip(0..).map(|(value, at)| [10.4 + at as f32 * px_per_sample, 150.0 - value]).collect();
        let picture = draw(PAPER, |scene| scene.trace(&trace, &samples));
        let (mut error, mut total) = (0.0, 0.0);
        for (x, y, ink) in picture.pixels() {
            let plain = plain_coverage(x, y, &path, 1.0);
            assert_near(ink, plain, 0.35, (px_per_sample, x, y));
            (error, total) = (error + (ink - plain).abs(), total + plain);
        }
        assert!(error < 0.06 * total, "{px_per_sample}: {error} of {total}");
    }
}

#[test]
fn a_translucent_trace_is_blended_once_and_stays_in_its_clip() {
    let mut random = fastrand::Rng::with_seed(2);
    let samples: Vec<f32> =
        (0..400).map(|at| if at % 17 == 0 { f32::NAN } else { random.f32() * 200.0 - 100.0 }).collect();
    let clip = Rect::new(50.0, 100.0, 200.0, 80.0);
    let trace = Trace { clip, width: 5.0, color: INK.with_alpha(0.5), ..TRACE };
    let picture = draw(PAPER, |scene| scene.trace(&trace, &samples));
    assert_near(picture.pixels().map(|(.., ink)| ink).fold(0.0, f32::max), 0.5, 0.01, "strongest");
    assert!(picture.pixels().all(|(x, y, ink)| ink == 0.0 || clip.contains([x as f32, y as f32])));
}

#[test]
fn opacity_is_geometric() {
    let picture = draw(PAPER, |scene| scene.trace(&Trace { width: 4.0, opacity: [0.04, 1.0], ..TRACE }, &[0.0; 401]));
    for x in (0..400).step_by(7) {
        assert_near(picture.ink(x, 150), 0.04 * 25.0_f32.powf(x as f32 / 400.0), 0.02, x);
    }
}

#[test]
fn an_inverted_envelope_fills_its_range() {
    let trace = Trace { baseline: 1000.0, px_per_unit: -2.0, ..TRACE };
    let picture = draw(PAPER, |scene| scene.envelope(&trace, &[[1005.0, 1025.0]; 400]));
    assert_near(picture.column(200).sum(), 41.5, 0.05, "height");
    assert_eq!([158, 160, 199, 201].map(|y| picture.ink(200, y)), [0.0, 1.0, 1.0, 0.0]);
}

#[test]
fn a_light_line_gives_the_same_light_on_and_between_pixels() {
    let light = |y0: f32| {
        let picture = draw(BLACK, |scene| scene.trace(&Trace { y0, color: WHITE, ..TRACE }, &[0.0; 400]));
        picture.column(200).map(|value| value.powf(2.2)).sum::<f32>()
    };
    assert_near(light(150.0) / light(150.5), 1.0, 0.05, "ratio");
}

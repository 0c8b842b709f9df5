use isoline_render::{Align, Color, Rect, TextStyle};

use crate::canvas::*;

#[test]
fn a_polyline_matches_its_plain_twin_through_joints_and_crossings() {
    let path = [[-50.0, 20.0], [380.5, 20.0], [30.0, 280.0], [30.0, 40.2], [31.0, 41.0], [500.0, 250.0]];
    let picture = draw(PAPER, |scene| scene.polyline(&path, 3.0, INK.with_alpha(0.6)));
    for (x, y, ink) in picture.pixels() {
        let distance = distance_to_path([x as f32 + 0.5, y as f32 + 0.5], &path);
        assert_near(ink, 0.6 * (2.0 - distance).clamp(0.0, 1.0), 0.01, (x, y));
    }
}

#[test]
fn a_dot_has_its_area() {
    let picture = draw(PAPER, |scene| scene.dot([100.3, 80.6], 6.0, INK));
    assert_near(picture.pixels().map(|(.., ink)| ink).sum(), std::f32::consts::PI * 36.0, 1.5, "area");
    assert_eq!(picture.ink(100, 80), 1.0);
}

#[test]
fn layers_keep_their_order_and_a_sliver_shows() {
    let blue = Color::rgb(0x0000ff);
    let picture = draw(BLACK, |scene| {
        scene.dot([20.0, 150.0], 4.0, WHITE);
        scene.trace(&isoline_render::Trace { width: 4.0, ..TRACE }, &[0.0; 400]);
        scene.fill(Rect::new(0.0, 100.0, 100.0, 100.0), blue);
        scene.fill(Rect::new(300.1, 0.0, 0.01, 50.0), blue);
    });
    let found = [(20, 150), (50, 150), (50, 120), (300, 10), (301, 10)].map(|(x, y)| picture.at(x, y));
    assert_eq!(found, [WHITE, INK, blue, blue, BLACK].map(|color| color.0));
}

#[test]
fn text_is_aligned_and_bold_is_heavier() {
    let measure = |align, bold| {
        let style = TextStyle { size: 40.0, color: WHITE, bold, align };
        let picture = draw(BLACK, |scene| scene.text("808", [200.0, 150.0], style));
        let sums = picture.pixels().map(|(x, y, ink)| [x as f32 * ink, y as f32 * ink, ink]);
        let [x, y, ink] = sums.fold([0.0; 3], |all, one| std::array::from_fn(|at| all[at] + one[at]));
        (x / ink, y / ink, ink)
    };
    // Three digits of Noto Sans are 1.716 em wide.
    for (align, middle) in [(Align::Left, 234.3), (Align::Centre, 200.0), (Align::Right, 165.7)] {
        let (x, y, _) = measure(align, false);
        assert_near(x, middle, 1.5, align);
        assert_near(y, 150.0, 2.0, align);
    }
    assert!(measure(Align::Left, true).2 > 1.3 * measure(Align::Left, false).2);
}

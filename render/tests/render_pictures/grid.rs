use isoline_render::{Color, Scene};

use crate::canvas::*;

const MINOR: Color = Color::rgb(0x640000);

#[test]
fn lines_are_true_and_even_at_any_pitch() {
    for px_per_mm in [3.0, 3.7795, 4.5, 7.559] {
        let picture = draw(BLACK, |scene| scene.grid(WHOLE, [20.3, 0.0], px_per_mm, MINOR, INK));
        let row: Vec<f32> = picture.row(2 - usize::from(px_per_mm < 3.5)).collect();
        for mm in 0..(370.0 / px_per_mm) as usize {
            let place = 20.3 + mm as f32 * px_per_mm;
            let near = place as usize - 1..=place as usize + 1;
            let weight: f32 = row[near.clone()].iter().sum();
            let centre = near.map(|x| row[x] * (x as f32 + 0.5)).sum::<f32>() / weight;
            if mm % 5 == 0 {
                assert_eq!(row[centre as usize], 1.0, "the 5 mm line at {place} is not crisp");
                assert_near(centre, place, 0.52, (px_per_mm, mm));
            } else {
                assert_near(weight, 100.0 / 255.0, 0.01, (px_per_mm, mm));
                assert_near(centre, place, 1.0, (px_per_mm, mm));
            }
        }
    }
}

#[test]
fn a_kept_grid_looks_the_same_and_follows_changes() {
    let mut scene = Scene::default();
    for (background, x) in [(BLACK, 7.0), (BLACK, 9.0), (PAPER, 9.0)] {
        scene.clear(background);
        scene.grid(WHOLE, [x, 0.0], 4.0, MINOR, INK);
        scene.trace(&TRACE, &[x; 300]);
        let frames = render_frames(&scene, SIZE, 3).unwrap();
        assert!(frames[0] == frames[1] && frames[0] == frames[2]);
        assert_eq!([frames[2].at(x as usize, 2), frames[2].at(x as usize + 2, 2)], [INK.0, background.0]);
    }
}

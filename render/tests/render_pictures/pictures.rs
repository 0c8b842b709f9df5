use isoline_render::{Color, HitMap, Trace, Waterfall, spectrogram_color};

use crate::canvas::*;

#[test]
fn one_odd_beat_shows_among_a_hundred_and_then_fades() {
    let beam = Trace { width: 2.0, ..TRACE };
    let mut hits = HitMap::new(SIZE[0], SIZE[1]);
    let show = |hits: &HitMap| draw(BLACK, |scene| scene.persistence(1, WHOLE, hits, Color::rgb(0xff2000)));
    for _ in 0..100 {
        hits.add(&beam, &[0.0; 400], 1.0);
    }
    assert_eq!(show(&hits).ink(200, 100), 0.0);
    hits.add(&beam, &[50.0; 400], 1.0);
    let picture = show(&hits);
    assert_near(picture.ink(200, 100), 0.5, 0.15, "the odd beat");
    assert!(picture.ink(200, 150) == 1.0 && picture.at(200, 150)[2] > 150, "the usual beat burns white");
    assert!(picture.ink(200, 153) > 0.1 && picture.ink(200, 160) == 0.0, "and has a narrow halo");

    hits.decay(0.1);
    assert_near(show(&hits).ink(200, 100), 0.1, 0.05, "faded");
    for _ in 0..1000 {
        hits.decay(0.5);
    }
    hits.add(&beam, &[-50.0; 400], 1.0);
    let picture = show(&hits);
    assert_eq!([150, 200].map(|y| picture.ink(200, y)), [0.0, 1.0]);
    hits.clear();
    assert!(show(&hits).pixels().all(|(.., ink)| ink == 0.0));
}

#[test]
fn a_spectrogram_has_time_to_the_right_and_frequency_up() {
    let mut waterfall = Waterfall::new(30, 35);
    for column in 0..50 {
        let power = |bin| if (30..34).contains(&column) && (5..9).contains(&bin) { 0.0 } else { -30.0 };
        let cells: Vec<f32> = (0..30).map(|bin| if column > 45 { f32::NAN } else { power(bin) }).collect();
        waterfall.push(&cells);
    }
    assert_eq!(waterfall.columns(), 15..50);
    let picture = draw(PAPER, |scene| scene.spectrogram(1, WHOLE, &waterfall, 10.5..50.5, -60.0..0.0));
    assert_eq!(picture.at(215, 230), spectrogram_color(1.0).0);
    assert_eq!(picture.at(215, 70), spectrogram_color(128.0 / 255.0).0);
    assert_eq!([picture.at(44, 100), picture.at(380, 100)], [PAPER.0; 2]);
    let green = |x| f32::from(picture.at(x, 230)[1]);
    assert_near(green(194), green(235), 3.0, "the block is centred on x = 215");
}

#[test]
fn a_single_cell_survives_zooming_out() {
    let mut waterfall = Waterfall::new(8, 20_000);
    for column in 0..20_000 {
        waterfall.push(&[if column == 12_345 { 0.0 } else { -60.0 }; 8]);
    }
    let picture = draw(BLACK, |scene| scene.spectrogram(1, WHOLE, &waterfall, 0.0..20_000.0, -60.0..0.0));
    assert!(picture.ink(246, 100) > 0.9);
}

#[test]
fn the_colour_map_gets_steadily_lighter() {
    let luma = |step: u8| {
        let [red, green, blue, _] = spectrogram_color(f32::from(step) / 32.0).0.map(f32::from);
        0.2126 * red + 0.7152 * green + 0.0722 * blue
    };
    assert!((0..32).all(|step| luma(step) < luma(step + 1)));
}

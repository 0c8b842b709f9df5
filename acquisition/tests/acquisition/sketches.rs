//! Text as real sketches print it: with messages, changes of layout, and no clock.

use isoline_acquisition::{Notice, Options};

use crate::support::*;

fn text(lines: &str) -> Taken {
    decode(lines.as_bytes(), &at_1_khz(None))
}

#[test]
fn a_labelled_message_is_no_sample_and_a_damaged_label_keeps_its_place() {
    let plain = text(&("Rate: 250\n".to_owned() + &"5\n".repeat(20) + "BPM: 72\n6\n"));
    assert_eq!(plain.values, [&[5.0; 20][..], &[6.0]].concat());
    let labelled = text(&(">ecg:5\n".repeat(20) + ">bpm:72\n>ecf:9\n>ecg:6\n"));
    assert!(labelled.shown().ends_with("5.0, NaN, 6.0]") && labelled.frames() == 22, "{}", labelled.shown());
}

#[test]
fn a_long_banner_with_numbers_in_it_is_passed_over() {
    let taken = text(&("1\n2\n".to_owned() + &"booting the board\n".repeat(200) + &"5,6\n".repeat(100)));
    assert_eq!(taken.values, [5.0, 6.0].repeat(100));
}

#[test]
fn other_columns_keep_their_place_for_a_while_and_end_the_stream_if_they_stay() {
    let usual = "1,2\n".repeat(100);
    let taken = text(&(usual.clone() + &"1,2,3\n7\n".repeat(5) + &usual));
    assert!(taken.values.ends_with(&[1.0, 2.0].repeat(100)) && taken.source.stats().rejected_bytes == 30);

    let changed = usual + &"1,2,3\n".repeat(2000);
    let mut taken = Taken::open(capture(changed.as_bytes(), 999), &at_1_khz(None)).unwrap();
    assert_says(taken.until(usize::MAX), &["changed"]);
    assert!(taken.values.starts_with(&[1.0, 2.0].repeat(100)));
}

#[test]
fn a_line_that_never_ends_is_counted_and_not_kept() {
    let taken = text(&("5\n".repeat(100) + &"7".repeat(300_000)));
    assert_eq!((taken.frames(), taken.source.stats().rejected_bytes), (100, 300_000));
}

#[test]
fn lead_off_lasts_as_long_as_its_bytes_only_on_a_saturated_link() {
    let (off, on) = ("!\r\n".repeat(320), "512\r\n".repeat(192));
    let lines = [&off[..], &on, &off, &on].concat();
    for (rate_hz, off_frames) in [(192.0, 192), (250.0, 320)] {
        let taken = decode(lines.as_bytes(), &Options { rate_hz: Some(rate_hz), ..Options::default() });
        let edges = [(0, 1), (off_frames, 0), (off_frames + 192, 1), (2 * off_frames + 192, 0)];
        assert_eq!(taken.notices, edges.map(|(sample, leads)| Notice::LeadOff { sample, leads }));
    }
}

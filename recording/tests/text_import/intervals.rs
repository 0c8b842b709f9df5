use isoline_recording::{Content, Error, Need, OpenOptions, Recording};

use crate::{at_rate, gaps, lines, need, open, open_with};

fn beats(recording: &mut Recording) -> Vec<(f64, bool)> {
    recording.beats().unwrap().iter().map(|beat| ((beat.position * 1e3).round() / 1e3, beat.after_gap)).collect()
}

#[test]
fn intervals_come_in_ms_or_s() {
    for text in [
        "800\n1010.5\n790\n820\n",
        "0.8\n1.0105\n0.79\n0.82\n",
        "RR (s)\r0,8\r1,0105\r0,79\r0,82",
        "0.8 0.8\n1.8105 1.0105\n2.6005 0.79\n3.4205 0.82\n",
        "Phone timestamp;RR-interval [ms]\n23:59:58.0;800\n23:59:59.1;1010,5\n23:59:59.8;790\n00:00:00.7;820\n",
    ] {
        let mut file = open(text).reopen().unwrap();
        assert_eq!(beats(&mut file), [(0.0, true), (800.0, false), (1810.5, false), (2600.5, false), (3420.5, false)]);
        assert!(!file.has_waveform() && file.power_w().is_none() && file.len().abs_diff(3420) <= 1);
        assert!(matches!(file.read_frames(0, &mut [0.0]), Err(Error::NoWaveform { .. })));
    }
}

#[test]
fn the_time_column_keeps_the_axis_over_missing_values_and_missing_rows() {
    let rows = "10,800,0\n10.7,700,50\n11.4,,60\n12.2,,70\n12.8,600,80\n13.45,650,90\n14.15,700,90\n14.9,750,90\n\
                15.7,800,90\n16.4,700,90\n17,600,90\n30,500,\n30.6,600,100\n";
    let mut file = open(format!("time_s,rr_ms,power_w\n{rows}"));
    assert_eq!(beats(&mut file)[2..5], [(1500.0, false), (3000.0, true), (3600.0, false)]);
    assert_eq!((gaps(&mut file), file.len()), (vec![(1500, 3000), (7800, 20_300)], 21_400));
    let (time_s, watts) = file.power_w().unwrap()[2];
    assert!((time_s - 2.2).abs() < 1e-9 && watts == 60.0);
}

#[test]
fn with_no_time_column_a_missing_value_still_breaks_the_series() {
    let mut file = open("rr\n800\n700\nNaN\n900\n");
    assert_eq!(beats(&mut file)[2..], [(1500.0, false), (2200.0, true), (3100.0, false)]);
    assert_eq!(file.warnings().len(), 1);
}

#[test]
fn the_user_settles_what_the_shape_cannot() {
    let smooth = lines(0..500, |row| format!("{:.3}", 800.0 + 100.0 * (row as f64 / 20.0).sin()));
    assert_eq!(need(&smooth), Need::Content);
    assert!(open_with(&smooth, &at_rate(250.0)).unwrap().has_waveform());
    let options = OpenOptions { content: Some(Content::RrIntervals), ..OpenOptions::default() };
    assert_eq!(open_with(&smooth, &options).unwrap().beats().unwrap().len(), 501);
}

#[test]
fn samples_with_a_column_of_intervals_are_samples() {
    let rows = lines(0..1000, |row| format!("{},{},{}", row * 4, crate::count(row), 800 + row / 200 % 2));
    assert!(open(format!("time,value,rr\n{rows}")).has_waveform());
}

use isoline_recording::{Error, Need, OpenOptions, TimeUnit, open_with_progress};

use crate::{at_rate, count, gaps, lines, need, open, open_with, values};

#[test]
fn our_own_export_reads_back_even_with_a_lead_off_from_the_start() {
    let row = |row| match row {
        100..110 => format!("{:.6},,", row as f64 / 360.0),
        ..7000 => format!("{:.6},-0.125,", row as f64 / 360.0),
        _ => format!("{:.6},0.1,1.5", row as f64 / 360.0),
    };
    let mut file = open(format!("time_s,II (mV),'-aVR (mV)\n{}", lines(0..8000, row))).reopen().unwrap();
    let leads: Vec<_> = file.header().stream.leads.iter().map(|lead| (lead.name.as_str(), lead.mv_per_count)).collect();
    assert_eq!(leads, [("II", Some(1.0)), ("-aVR", Some(1.0))]);
    assert_eq!((file.rate_hz(), file.len(), gaps(&mut file)), (360.0, 8000, vec![(100, 110)]));
    assert_eq!(values(&mut file)[13_998..14_002], [Some(-0.125), None, Some(0.1), Some(1.5)]);
}

#[test]
fn bursts_stalls_and_jitter_are_no_holes_but_lost_rows_are() {
    let mut random = fastrand::Rng::with_seed(1);
    let clocks: [&mut dyn FnMut(usize) -> usize; 4] =
        [&mut |row| row * 4, &mut |row| row / 10 * 40, &mut |row| row * 4 + random.usize(0..4), &mut |row| {
            if (1000..1100).contains(&row) { 4400 } else { row * 4 }
        }];
    for (index, clock) in clocks.into_iter().enumerate() {
        let mut file = open(lines((0..3000).chain(3500..6000), |row| format!("{},{}", 9000 + clock(row), count(row))));
        assert!((file.rate_hz() - 250.0).abs() < 0.05, "clock {index}: {}", file.rate_hz());
        assert_eq!(gaps(&mut file), [(3000, 3500)], "clock {index}");
    }
}

#[test]
fn one_lost_row_is_a_gap_and_one_garbled_time_is_not() {
    let time = |row| if row == 700 { 28 } else { row * 4 };
    let mut file = open(lines((0..300).chain(301..1000), |row| format!("{} {}", time(row), count(row))));
    assert_eq!((file.rate_hz(), file.len(), gaps(&mut file)), (250.0, 1000, vec![(300, 301)]));
}

#[test]
fn rounded_times_give_the_true_rate() {
    for rate_hz in [128.0, 360.0, 480.0, 512.0, 980.0, 2000.0] {
        let mut file = open(lines(0..20_000, |row| format!("{:.3};{}", row as f64 / rate_hz, count(row))));
        assert!((file.rate_hz() / rate_hz - 1.0).abs() < 1e-4, "{} for {rate_hz}", file.rate_hz());
        assert_eq!(gaps(&mut file), []);
    }
}

#[test]
fn openbci_has_its_gaps_in_the_index_and_whole_laps_in_the_time() {
    let row =
        |row| format!("{}, {}.5, -3.25, 0.0, 0.0, 0.0, {}", row % 256, count(row), 1_767_603_600_000 + row / 25 * 100);
    let rows = lines((0..1003).chain(1006..2000).chain(2300..4000), row);
    let mut file = open(format!("%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n{rows}"));
    assert_eq!(gaps(&mut file), [(1003, 1006), (2000, 2300)]);
    assert_eq!(values(&mut file)[..3], [Some(500.5), Some(-3.25), Some(507.5)]);
}

#[test]
fn a_serial_log_keeps_the_place_of_lead_off_marks_and_skips_banners() {
    let mut file = open_with("ready\nECG:1\nECG:5\nECG:2\n!\nBPM:70\nECG:3\nECG:1\n", &at_rate(200.0)).unwrap();
    assert_eq!(values(&mut file), [Some(1.0), Some(5.0), Some(2.0), None, Some(3.0), Some(1.0)]);
    assert!(file.warnings()[0].contains("BPM:70"));
}

#[test]
fn a_very_long_line_is_a_list() {
    for separator in [" ", ",", ", ", ";"] {
        let line = (0..400_000).map(|row| count(row).to_string()).collect::<Vec<_>>().join(separator);
        let mut file = open_with(line, &at_rate(200.0)).unwrap();
        assert!(values(&mut file).into_iter().eq((0..400_000).map(|row| Some(count(row) as f64))), "{separator:?}");
    }
}

#[test]
fn a_traced_curve_is_sorted_and_resampled() {
    let mut file = open("x,Curve1\n0.2,0\n0.204,2\n0.202,-1\n0.2105,2\n0.211,3\n");
    assert_eq!((file.rate_hz(), file.len()), (1000.0, 12));
    let found = values(&mut file).into_iter().flatten();
    assert!(found.zip([0.0, -0.5, -1.0, 0.5, 2.0, 2.0]).all(|(found, wanted)| (found - wanted).abs() < 1e-9));
}

#[test]
fn what_is_left_open_is_asked() {
    assert_eq!(need(&lines(0..2000, |row| count(row).to_string())), Need::Rate);
    assert_eq!(need(&lines(0..2000, |row| format!("{row},{}", count(row)))), Need::Rate);
    assert_eq!(need(&lines(0..2000, |row| format!("{},{}", count(row), row * 3 % 10))), Need::Channels);
    let slow = lines(0..2000, |row| format!("{},{}", row * 100, count(row)));
    assert_eq!(need(&slow), Need::TimeUnit);
    let options = OpenOptions { time_unit: Some(TimeUnit::Microseconds), ..OpenOptions::default() };
    assert_eq!(open_with(slow, &options).unwrap().rate_hz(), 10_000.0);
}

#[test]
fn junk_and_absurd_times_are_refused() {
    let mut random = fastrand::Rng::with_seed(2);
    let noise: Vec<_> = (0..100_000).map(|_| random.u8(..)).collect();
    for junk in [&noise[..], &[0; 5000], b"Dear Sir,\nit is 5 past 12.\n", &[b'a'; 300_000]] {
        assert!(matches!(open_with(junk, &at_rate(250.0)), Err(Error::UnknownFormat { .. })));
    }
    let leap = lines(0..2000, |row| format!("{},{}", row * 4 + row / 1500 * 10_usize.pow(14), count(row)));
    assert!(open_with(leap, &OpenOptions::default()).unwrap_err().to_string().contains("31 days"));
}

#[test]
fn progress_rises_and_can_cancel() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, lines(0..100_000, |row| count(row).to_string())).unwrap();
    let mut seen = Vec::new();
    let result = open_with_progress(file.path(), &at_rate(250.0), &mut |part| {
        seen.push(part);
        part < 0.5
    });
    assert!(matches!(result, Err(Error::Cancelled)) && seen.is_sorted() && seen.len() > 2, "{seen:?}");
}

#[test]
fn what_a_spreadsheet_adds_is_understood() {
    let rows = lines(1..500, |row| format!("{};{}", count(row), row * 4));
    let mut file = open(format!("Report;\n;\nII;time\nµV;ms\n#VALUE!;0\n{rows};\nTotal;499000\n"));
    let lead = file.header().stream.leads[0].clone();
    assert_eq!((lead.name.as_str(), lead.mv_per_count, file.len()), ("II", Some(0.001), 500));
    assert_eq!(values(&mut file)[..2], [None, Some(507.0)]);

    let split = lines(0..500, |row| format!("-{};{}", count(row), row * 377 % 1000));
    let error = open_with(format!("Messrate;511;562 Hertz\nEinheit;µV\n{split}"), &OpenOptions::default());
    assert!(error.unwrap_err().to_string().contains("original export"));
}

//! Rates, units and signs as people write them. Each is read right or refused.

use isoline_recording::{Need, OpenOptions};

use crate::{at_rate, count, lines, need, open, open_with, values};

fn below(preamble: &str) -> String {
    format!("{preamble}\n{}", lines(0..2000, |row| count(row).to_string()))
}

#[test]
fn a_stated_rate_is_read_whole() {
    for (preamble, rate_hz) in [
        ("# fs=250", 250.0),
        ("// Sampling rate: 250 Hz", 250.0),
        ("# notch 50 Hz, sampled at 0.25 kHz", 250.0),
        ("# sample rate 500, 50 Hz notch", 500.0),
        ("# sample rate 500, 12 leads", 500.0),
        ("# channels 3, 500 Hz", 500.0),
        ("# leads 12 500 Hz", 500.0),
        ("# ecg_fs500Hz", 500.0),
        ("# Samples: 5000, 500 Hz", 500.0),
        ("# sample rate of ADS1292 channel 1: 500", 500.0),
        ("# Atrial rate: 72\n# Data rate: 500", 500.0),
        ("# 500 samples/s", 500.0),
        ("Sample rate;250;Hz", 250.0),
        ("Sample rate: 1 000 Hz", 1000.0),
        ("Sample rate: 1'000 Hz", 1000.0),
        ("Sample rate,1,000 Hz", 1000.0),
        ("# sample rate 250.000 Hz", 250.0),
        ("# fs = 1e3", 1000.0),
        ("# fs = 2.5e+02 Hz", 250.0),
        ("# fs=1k", 1000.0),
        ("# rate 2 kS/s", 2000.0),
        ("# sample rate: 1.024 kHz", 1024.0),
        ("# sample rate .5 kHz", 500.0),
        ("# Sample rate (kHz): 1", 1000.0),
        ("# sample interval 4 ms", 250.0),
        ("# sample interval 0.004 s", 250.0),
        ("# sample period (ms): 2.000", 500.0),
        ("Messrate,511,562 Hertz", 511.562),
        ("Messrate,511, 562 Hertz \nEinheit,µV", 511.562),
        ("Частота, 511, 562 Гц\nЕдиница,мкВ", 511.562),
        ("Taajuus,512 hertsiä\nYksikkö,µV", 512.0),
    ] {
        let found = open_with(below(preamble), &OpenOptions::default()).map(|file| file.rate_hz());
        assert_eq!(found.map_err(|error| error.to_string()), Ok(rate_hz), "{preamble}");
    }
}

#[test]
fn a_rate_with_two_readings_is_asked_for() {
    for preamble in [
        "Messrate, 511, 562 Hertz",
        "Sample rate;511;562 Hertz",
        "# Sample rate 511, 562",
        "Sample Rate,511<b></b>,562 hertz",
        "# sample rates: 250, 500 Hz\n# unit: µV",
        "# sample period: 1/250 s",
        "# sample rate 16,000 Hz",
    ] {
        let message = open_with(below(preamble), &OpenOptions::default()).unwrap_err().to_string();
        assert!(message.contains("more than one way") && message.contains("--rate"), "{preamble}: {message}");
        assert_eq!(open_with(below(preamble), &at_rate(200.0)).unwrap().rate_hz(), 200.0);
    }
    for other_frequency in ["# 0.05-150 Hz", "# Ventricular rate 72 BPM"] {
        assert_eq!(need(&below(other_frequency)), Need::Rate);
    }
}

#[test]
fn a_unit_may_have_a_break_after_its_prefix() {
    for (header, name, scale) in [
        ("time;Ecg [U V]", "Ecg", Some(0.001)),
        ("time;Ecg (M V)", "Ecg", Some(1.0)),
        ("time;ecg_m_v", "ecg", Some(1.0)),
        ("time;ecg (micro volts)", "ecg", Some(0.001)),
        ("time (milli-seconds);ecg (nanovolts)", "ecg", Some(1e-6)),
        ("time Ecg [µ V]", "Ecg", Some(0.001)),
        ("time;M V1", "M V1", None),
        ("Unit;U V\ntime;ecg", "ecg", Some(0.001)),
        ("# range 5 mV\ntime;ecg", "ecg", None),
        ("# 4.88uV/LSB\ntime;ecg", "ecg", None),
    ] {
        let separator = if header.contains(';') { ';' } else { ' ' };
        let file = open(format!("{header}\n{}", lines(0..500, |row| format!("{}{separator}{}", row * 4, count(row)))));
        let lead = &file.header().stream.leads[0];
        assert_eq!((lead.name.as_str(), lead.mv_per_count, file.rate_hz()), (name, scale, 250.0), "{header}");
    }
}

#[test]
fn negatives_are_read_in_any_spelling_and_any_share() {
    let spellings: [fn(&str) -> String; 3] =
        [|digits| format!("-{digits}"), |digits| format!("({digits})"), |digits| format!("{digits}-")];
    // The separator after a time column, if there is one, and the decimals.
    let layouts = [(None, ""), (None, ".25"), (None, ",025"), (Some(','), ""), (Some(' '), ""), (Some(';'), ",25")];
    for ((separator, decimals), negative) in layouts.into_iter().flat_map(|layout| spellings.map(|way| (layout, way))) {
        for negatives_in_20 in [1, 7, 10, 19] {
            let is_negative = |row| row % 20 < negatives_in_20;
            let line = |row| {
                let time = separator.map_or(String::new(), |separator| format!("{}{separator}", row * 4));
                let digits = format!("{}{decimals}", count(row));
                time + &if is_negative(row) { negative(&digits) } else { digits }
            };
            let value = |row| {
                let magnitude: f64 = format!("{}{decimals}", count(row)).replace(',', ".").parse().unwrap();
                Some(if is_negative(row) { -magnitude } else { magnitude })
            };
            let what = format!("{negatives_in_20} in 20 like {:?}", line(0));
            let mut file = open_with(lines(0..600, line), &at_rate(250.0)).expect(&what);
            assert!(values(&mut file).into_iter().eq((0..600).map(value)) && file.warnings().is_empty(), "{what}");
        }
    }
}

#[test]
fn brackets_around_every_number_are_not_taken_for_signs() {
    let error = open_with(lines(0..500, |row| format!("({})", count(row))), &at_rate(250.0)).unwrap_err();
    assert!(error.to_string().contains("may or may not be negative"), "{error}");
}

//! The PDF, as poppler renders and reads it.

use std::process::Command;

use crate::support::{Folder, Run, record_pulses};

const PX_PER_MM: f64 = 20.0;

fn poppler(folder: &Folder, command: &str) -> Vec<u8> {
    let mut words = command.split(' ');
    let finished = Command::new(words.next().unwrap()).args(words).current_dir(folder.path("")).run();
    assert_eq!((finished.0.status.success(), finished.stderr().as_str()), (true, ""));
    finished.0.stdout
}

pub fn text_of(folder: &Folder) -> String {
    String::from_utf8(poppler(folder, "pdftotext -layout out.pdf -")).unwrap()
}

#[test]
fn a_pulse_of_200_ms_and_1_mv_is_5_by_10_mm_on_either_paper() {
    let folder = Folder::new();
    record_pulses(&folder, "in.h5", "I", 9);
    for (paper, size) in [("a4", "841.89 x 595.276"), ("letter", "792 x 612")] {
        folder.run(&format!("report in.h5 out.pdf --force --paper {paper}")).success();
        assert!(String::from_utf8_lossy(&poppler(&folder, "pdfinfo out.pdf")).contains(size));
        // Past the calibration pulse and the beat letters, at 508 dots an inch.
        let (width, height) = (1400, 800);
        let grey =
            poppler(&folder, &format!("pdftoppm -gray -r 508 -f 1 -l 1 -x 700 -y 1100 -W {width} -H {height} out.pdf"));
        let is_ink = |x: usize, y: usize| grey[grey.len() - width * height + y * width + x] < 90;
        let long_rows: Vec<_> = (0..height).filter(|&y| (0..width).filter(|&x| is_ink(x, y)).count() > 150).collect();
        let (top, foot) = (long_rows[0], *long_rows.last().unwrap());
        assert!(((foot - top) as f64 / PX_PER_MM - 10.15).abs() < 0.11, "{long_rows:?}");
        let edges: Vec<_> =
            (1..width).filter(|&x| is_ink(x, (top + foot) / 2) && !is_ink(x - 1, (top + foot) / 2)).collect();
        let mut widths: Vec<_> = edges.windows(2).map(|pair| (pair[1] - pair[0]) as f64 / PX_PER_MM).collect();
        widths.sort_by(f64::total_cmp);
        assert!((widths[0] - 5.0).abs() < 0.11 && (widths[widths.len() - 1] - 20.0).abs() < 0.11, "{widths:?}");
    }
    assert!(
        poppler(&folder, "pdfimages -list out.pdf").split(|&byte| byte == b'\n').count() <= 3,
        "it holds a picture"
    );
}

#[test]
fn names_stay_text_in_any_european_script() {
    let folder = Folder::new();
    record_pulses(&folder, "in.h5", "Грудь", 3);
    let name = r"Łukasz Ελένη Живко Nguyễn (\) Tj";
    folder.isoline("report in.h5 out.pdf --filter monitor --notch 50 --title").arg(name).run().success();
    let text = text_of(&folder);
    for words in [name, "Грудь", "25 mm/s", "10 mm/mV", "0.5–40 Hz, 50 Hz notch", "SDNN"] {
        assert!(text.contains(words), "{words} is not in {text}");
    }
    assert_eq!(text.matches("not a medical device").count(), 1);
}

#[test]
fn a_report_replaces_nothing_unasked_and_takes_rr_alone() {
    let folder = Folder::new();
    std::fs::write(folder.path("rr.txt"), (0..300).map(|beat| format!("{}\n", 800 + beat % 7 * 9)).collect::<String>())
        .unwrap();
    folder.run("report rr.txt out.pdf --content rr").success();
    assert!(text_of(&folder).contains("RMSSD"));
    folder.run("report rr.txt out.pdf --content rr").failure(1, &["--force"]);
    folder.run("report rr.txt rr.txt --force").failure(1, &["input"]);
    folder.run("report rr.txt none/out.pdf").failure(1, &["cannot write"]);
    assert_eq!(folder.files(), ["out.pdf", "rr.txt"]);
}

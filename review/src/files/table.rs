//! The beats as CSV, with their classes and wave marks.

use std::io::{self, Write};

use isoline_analysis::Findings;

pub fn write_beat_table(out: &mut impl Write, findings: &Findings) -> io::Result<()> {
    writeln!(out, "sample,time_s,class,p_on_s,p_peak_s,p_off_s,qrs_on_s,qrs_off_s,t_peak_s,t_off_s")?;
    // Whole numbers print several times faster than a float with a precision.
    let time = |out: &mut dyn Write, position: f64| {
        let microseconds = (position / findings.rate_hz * 1e6).round() as u64;
        write!(out, "{}.{:06}", microseconds / 1_000_000, microseconds % 1_000_000)
    };
    for (beat, it) in findings.beats.iter().zip(&findings.waves) {
        write!(out, "{},", beat.sample())?;
        time(out, beat.position)?;
        write!(out, ",{}", beat.class.letter())?;
        for mark in [it.p_on, it.p_peak, it.p_off, it.qrs_on, it.qrs_off, it.t_peak, it.t_off] {
            out.write_all(b",")?;
            mark.map_or(Ok(()), |mark| time(out, mark))?;
        }
        writeln!(out)?;
    }
    Ok(())
}

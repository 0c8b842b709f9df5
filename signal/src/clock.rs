//! Seconds as people read them.

/// "4:05" or "1:04:05": the second that is running, as on a stopwatch.
pub fn clock(seconds: f64) -> String {
    let whole = seconds as u64;
    match (whole / 3600, whole / 60 % 60, whole % 60) {
        (0, minutes, seconds) => format!("{minutes}:{seconds:02}"),
        (hours, minutes, seconds) => format!("{hours}:{minutes:02}:{seconds:02}"),
    }
}

/// "4:05.250", rounded to so many decimals.
pub fn exact_clock(seconds: f64, decimals: usize) -> String {
    let unit = 10u64.pow(decimals.min(9) as u32);
    let ticks = (seconds * unit as f64).round() as u64;
    let whole = clock((ticks / unit) as f64);
    if decimals == 0 { whole } else { format!("{whole}.{:0decimals$}", ticks % unit) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_carries_into_minutes_and_hours() {
        assert_eq!([5.9, 3725.0, -1.0, f64::NAN].map(clock), ["0:05", "1:02:05", "0:00", "0:00"]);
        assert_eq!(exact_clock(59.9996, 3), "1:00.000");
        assert_eq!(exact_clock(3599.5, 0), "1:00:00");
        assert_eq!(exact_clock(3725.25, 2), "1:02:05.25");
    }
}

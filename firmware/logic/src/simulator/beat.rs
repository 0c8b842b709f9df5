//! One beat's DAC codes at any heart rate, in integers, since the chip has no floating point.

use super::BASELINE_CODE;

const ONE: i32 = 1 << 10;

/// A beat like lead II, with an R wave of 1 mV. As in a heart, the QRS keeps its width, while PR and QT shorten with
/// the root of the interval.
pub(super) fn built_in(elapsed_ms: usize, interval_ms: usize) -> u16 {
    let root = (interval_ms.min(1200) as u32 * 1000).isqrt() as i32;
    let scaled = |ms_at_60_bpm: i32| ms_at_60_bpm * root / 1000;
    // Above 150 bpm, the P wave would otherwise run into the T wave before it.
    let pr = scaled(160).min(interval_ms as i32 / 4);
    let (qt, p_width, t_width) = (scaled(390).min(interval_ms as i32 - pr), pr * 5 / 8, scaled(190));
    // Start, width and height.
    let waves =
        [(0, p_width, 60), (pr, 24, -40), (pr + 14, 56, 400), (pr + 56, 34, -100), (pr + qt - t_width, t_width, 120)];
    let height: i32 = waves.iter().map(|&(start, width, height)| bump(elapsed_ms as i32 - start, width, height)).sum();
    (i32::from(BASELINE_CODE) + height) as u16
}

/// (1 − x²)², which starts and ends level.
fn bump(ms: i32, width: i32, height: i32) -> i32 {
    if !(0..width).contains(&ms) {
        return 0;
    }
    let x = (2 * ms - width) * ONE / width;
    let arch = ONE - x * x / ONE;
    height * arch * arch / (ONE * ONE)
}

/// A loaded beat plays at its own speed and then holds its last code, or is squeezed if it is too long for the interval.
pub(super) fn fitted(codes: &[u16], elapsed_ms: usize, interval_ms: usize) -> u16 {
    let position = elapsed_ms * codes.len().max(interval_ms);
    let code = |index: usize| usize::from(codes[index.min(codes.len() - 1)]);
    let (index, share) = (position / interval_ms, position % interval_ms);
    ((code(index) * (interval_ms - share) + code(index + 1) * share) / interval_ms) as u16
}

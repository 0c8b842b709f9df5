//! Sets of samples, as lists of ranges that are in order and apart. For Isoline's own crates.

use std::ops::Range;

/// Adds a stretch, and joins it with those that it touches.
pub fn add(stretches: &mut Vec<Range<u64>>, new: Range<u64>) {
    match stretches.last_mut() {
        _ if new.is_empty() => {}
        Some(last) if (last.start..=last.end).contains(&new.start) => last.end = last.end.max(new.end),
        Some(last) if new.start < last.start => {
            let first = stretches.partition_point(|stretch| stretch.end < new.start);
            let end = stretches.partition_point(|stretch| stretch.start <= new.end);
            let touched = &stretches[first..end];
            let start = touched.first().map_or(new.start, |first| first.start.min(new.start));
            let joined = start..touched.last().map_or(new.end, |last| last.end.max(new.end));
            stretches.splice(first..end, [joined]);
        }
        _ => stretches.push(new),
    }
}

/// Makes a set of stretches that come in any order.
pub fn joined(stretches: impl IntoIterator<Item = Range<u64>>) -> Vec<Range<u64>> {
    let mut sorted: Vec<_> = stretches.into_iter().collect();
    sorted.sort_by_key(|stretch| stretch.start);
    let mut joined = Vec::new();
    sorted.into_iter().for_each(|stretch| add(&mut joined, stretch));
    joined
}

/// Those of the stretches that reach into `samples`.
pub fn reaching<'a>(stretches: &'a [Range<u64>], samples: &Range<u64>) -> &'a [Range<u64>] {
    let later = &stretches[stretches.partition_point(|stretch| stretch.end <= samples.start)..];
    &later[..later.partition_point(|stretch| stretch.start < samples.end)]
}

/// Whether any of the stretches reaches into `samples`.
#[inline]
pub fn touch(stretches: &[Range<u64>], samples: &Range<u64>) -> bool {
    stretches.last().is_some_and(|last| last.end > samples.start) && !reaching(stretches, samples).is_empty()
}

/// How many of `samples` lie in the stretches.
pub fn shared(stretches: &[Range<u64>], samples: &Range<u64>) -> u64 {
    let shared = |stretch: &Range<u64>| stretch.end.min(samples.end).saturating_sub(stretch.start.max(samples.start));
    reaching(stretches, samples).iter().map(shared).sum()
}

/// What is left of the stretches outside the `holes`.
pub fn without(stretches: &[Range<u64>], holes: &[Range<u64>]) -> Vec<Range<u64>> {
    let mut left = Vec::new();
    for stretch in stretches {
        let mut start = stretch.start;
        for hole in reaching(holes, stretch) {
            add(&mut left, start..hole.start);
            start = hole.end;
        }
        add(&mut left, start..stretch.end);
    }
    left
}

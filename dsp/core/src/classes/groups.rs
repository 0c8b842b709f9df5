//! Groups of like shape, so that a reviewer can relabel many beats at once.

use isoline_signal::BeatClass;

use super::shape::Shape;
use crate::simd::Simd;

/// Groups are numbered from 0, in order of appearance, and a number is never used for another shape.
pub const MAX_GROUPS: u16 = 200;
/// Later groups must recur before they get a number, or noise would use all of them up.
const NUMBERED_AT_ONCE: u16 = 12;
const RECURRING_BEATS: u32 = 4;
const KEPT: usize = 48;
const SAME_SHAPE: f32 = 0.1;
/// No other group needs to be tried.
const CLEARLY_SAME: f32 = 0.03;
const MEMORY_BEATS: u32 = 32;

struct Group {
    number: Option<u16>,
    class: BeatClass,
    shapes: Vec<Option<Shape>>,
    beats: u32,
    last_seen: u64,
}

#[derive(Default)]
pub struct Groups {
    /// The largest first.
    groups: Vec<Group>,
    numbered: u16,
    now: u64,
}

impl Group {
    fn distance<S: Simd>(&self, simd: S, shapes: &[Option<Shape>], trusts: &[f32]) -> Option<f32> {
        let pairs = self.shapes.iter().zip(shapes).zip(trusts);
        let distances =
            pairs.filter_map(|((own, other), trust)| Some((own.as_ref()?.distance(simd, other.as_ref()?), trust)));
        let (sum, total) = distances.fold((0.0, 0.0), |(sum, total), (it, trust)| (sum + it * trust, total + trust));
        (total > 0.0).then(|| sum / total)
    }
}

impl Groups {
    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// N and S beats share groups, as they share shapes. Other classes have their own.
    pub fn assign<S: Simd>(
        &mut self,
        simd: S,
        class: BeatClass,
        shapes: &[Option<Shape>],
        trusts: &[f32],
    ) -> Option<u16> {
        let class = if class == BeatClass::Supraventricular { BeatClass::Normal } else { class };
        self.now += 1;
        let mut index = self.nearest(simd, class, shapes, trusts).unwrap_or_else(|| self.found(class, shapes));
        let group = &mut self.groups[index];
        (group.beats, group.last_seen) = (group.beats.saturating_add(1), self.now);
        for (own, shape) in group.shapes.iter_mut().zip(shapes) {
            let Some(shape) = shape else { continue };
            own.get_or_insert(*shape).approach(simd, shape, 1.0 / group.beats.min(MEMORY_BEATS) as f32);
        }
        let is_due = self.numbered < NUMBERED_AT_ONCE || group.beats >= RECURRING_BEATS;
        if group.number.is_none() && is_due && self.numbered < MAX_GROUPS {
            group.number = Some(self.numbered);
            self.numbered += 1;
        }
        while index > 0 && self.groups[index].beats > self.groups[index - 1].beats {
            self.groups.swap(index, index - 1);
            index -= 1;
        }
        self.groups[index].number
    }

    /// The index of the group of this class that has the beat's shape.
    pub fn nearest<S: Simd>(
        &self,
        simd: S,
        class: BeatClass,
        shapes: &[Option<Shape>],
        trusts: &[f32],
    ) -> Option<usize> {
        let (mut nearest, mut limit) = (None, SAME_SHAPE);
        for (index, group) in self.groups.iter().enumerate().filter(|(_, group)| group.class == class) {
            if let Some(distance) = group.distance(simd, shapes, trusts).filter(|distance| *distance < limit) {
                // A smaller group must fit much better to take the beat.
                (nearest, limit) = (Some(index), distance / 2.0);
                if distance < CLEARLY_SAME {
                    break;
                }
            }
        }
        nearest
    }

    fn found(&mut self, class: BeatClass, shapes: &[Option<Shape>]) -> usize {
        if self.groups.len() == KEPT {
            let idleness = |group: &Group| (self.now - group.last_seen) / u64::from(group.beats).pow(2);
            let idlest = (0..KEPT).max_by_key(|&index| idleness(&self.groups[index]));
            self.groups.remove(idlest.unwrap_or(0));
        }
        self.groups.push(Group { number: None, class, shapes: shapes.to_vec(), beats: 0, last_seen: self.now });
        self.groups.len() - 1
    }
}

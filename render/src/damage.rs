//! Finds the parts of a frame that differ from the one before.
//!
//! Each thing drawn is a patch: where it can have ink, and a stamp of how it looks. A patch that only one of the two
//! frames has is damage. A change of drawing order alone is not seen.

use crate::geometry::Pixels;
use crate::mesh::{Quad, bounds};
use crate::picture::{hash_of, new_revision};
use crate::{Rect, Scene};

/// Drawing one more area costs about as much as so many needless pixels.
const AREA_COST_PX: i32 = 1 << 15;
const MAX_AREAS: usize = 4;

/// Something drawn. `stamp` differs whenever its pixels may.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Patch {
    pub area: Rect,
    pub stamp: u64,
}

#[derive(Default)]
pub(crate) struct Damage {
    /// Of the last frame, in order.
    patches: Vec<(u64, Pixels)>,
}

impl Damage {
    /// Gives a few areas within `whole`, none overlapping another.
    pub fn find(&mut self, scene: &Scene, others: impl Iterator<Item = Patch>, whole: Pixels) -> Vec<Pixels> {
        let mut patches: Vec<_> = others.filter_map(|patch| Some((patch.stamp, patch.area.pixels()?))).collect();
        let patch = |quad: &Quad, stamp: u64| (stamp, bounds(std::slice::from_ref(quad)));
        patches.extend(scene.fills.iter().map(|quad| patch(quad, hash_of(quad[0].color))));
        patches.extend(scene.lines.iter().map(|quad| patch(quad, scene.line_stamp(quad))));
        // These nearly always move, and would take long to compare.
        patches.extend([&scene.pictures.quads, &scene.traces].map(|layer| (new_revision(), bounds(layer))));
        patches.sort_unstable();

        let (mut areas, mut old) = (Vec::new(), self.patches.iter().peekable());
        let mut add = |(_, area): &(u64, Pixels)| area.within(whole).into_iter().for_each(|it| join(&mut areas, it));
        for patch in &patches {
            std::iter::from_fn(|| old.next_if(|old| *old < patch)).for_each(&mut add);
            if old.next_if_eq(&patch).is_none() {
                add(patch);
            }
        }
        old.for_each(add);
        self.patches = patches;
        if areas.len() > MAX_AREAS { vec![areas.into_iter().fold(Pixels::NONE, Pixels::union)] } else { areas }
    }
}

fn join(areas: &mut Vec<Pixels>, mut new: Pixels) {
    let is_near =
        |a: Pixels, b: Pixels| a.within(b).is_some() || a.union(b).area() - a.area() - b.area() < AREA_COST_PX;
    while let Some(index) = areas.iter().position(|old| is_near(*old, new)) {
        new = new.union(areas.swap_remove(index));
    }
    areas.push(new);
}

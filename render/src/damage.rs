//! Finds the parts of a frame that differ from the one before.
//!
//! Each thing drawn is a patch: where it can have ink, and a stamp of how it looks. A patch that only one of the two
//! frames has is damage. A change of drawing order alone is not seen.

use crate::geometry::Pixels;
use crate::mesh::{Entry, Quad, Vertex, bounds};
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
    traces: Traces,
}

/// A copy of the last frame's traces. They move together or not at all, and copying is faster than hashing them.
#[derive(Default)]
struct Traces {
    quads: Vec<Quad>,
    columns: Vec<Entry>,
    stamp: u64,
}

impl Traces {
    fn patch(&mut self, scene: &Scene) -> (u64, Pixels) {
        // Where in the table the columns are depends on what else was drawn.
        let unplace = |corner @ Vertex { data: [_, a, b, c], .. }| Vertex { data: [0.0, a, b, c], ..corner };
        let quads = scene.traces.iter().map(|quad| quad.map(unplace));
        let columns = scene.traces.iter().map(|quad| scene.trace_columns(quad));
        if !(quads.clone().eq(self.quads.iter().copied()) && columns.clone().flatten().eq(&self.columns)) {
            self.quads.clear();
            self.quads.extend(quads);
            self.columns.clear();
            columns.for_each(|columns| self.columns.extend_from_slice(columns));
            self.stamp = new_revision();
        }
        (self.stamp, bounds(&scene.traces))
    }
}

impl Damage {
    /// Gives a few areas within `whole`, none overlapping another.
    pub fn find(&mut self, scene: &Scene, others: impl Iterator<Item = Patch>, whole: Pixels) -> Vec<Pixels> {
        let mut patches: Vec<_> = others.filter_map(|patch| Some((patch.stamp, patch.area.pixels()?))).collect();
        let patch = |quad: &Quad, stamp: u64| (stamp, bounds(std::slice::from_ref(quad)));
        patches.extend(scene.fills.iter().map(|quad| patch(quad, hash_of(quad[0].color))));
        patches.extend(scene.lines.iter().map(|quad| patch(quad, scene.line_stamp(quad))));
        patches.push(self.traces.patch(scene));
        // Pictures nearly always move, and would take long to compare.
        patches.push((new_revision(), bounds(&scene.pictures.quads)));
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

//! Quads, in the one vertex layout that all passes share.
//!
//! They are indexed and not instanced: a software adapter runs its whole geometry pipeline once an instance.

use crate::geometry::{Color, Pixels};

/// One texel of the table that the trace and line shaders read.
pub(crate) type Entry = [u32; 4];
/// `table_entry` in common.wgsl relies on this.
pub(crate) const TABLE_WIDTH: usize = 2048;
pub(crate) const MAX_TABLE_ENTRIES: usize = TABLE_WIDTH * 2048;
pub(crate) const MAX_QUADS: usize = 1 << 20;

#[repr(C)]
#[derive(Clone, Copy, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
pub(crate) struct Vertex {
    pub position: [f32; 2],
    pub color: [u8; 4],
    pub data: [f32; 4],
    pub second_color: [u8; 4],
}

impl Vertex {
    pub const LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
        array_stride: size_of::<Self>() as u64,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![0 => Float32x2, 1 => Unorm8x4, 2 => Float32x4, 3 => Unorm8x4],
    };

    pub fn new(color: Color, data: [f32; 4]) -> Self {
        Self { color: color.0, data, ..Self::default() }
    }
}

/// Top left, top right, bottom left, bottom right.
pub(crate) type Quad = [Vertex; 4];
pub(crate) const QUAD_INDICES: [u32; 6] = [0, 1, 2, 2, 1, 3];

/// The quad over `area` whose corners `corner` makes from their positions.
pub(crate) fn quad(area: Pixels, corner: impl Fn([f32; 2]) -> Vertex) -> Quad {
    let Pixels { left, top, right, bottom } = area;
    [[left, top], [right, top], [left, bottom], [right, bottom]].map(|[x, y]| {
        let position = [x as f32, y as f32];
        Vertex { position, ..corner(position) }
    })
}

pub(crate) fn bounds(quads: &[Quad]) -> Pixels {
    let area = |[first, .., last]: &Quad| {
        let ([left, top], [right, bottom]) = (first.position, last.position);
        Pixels { left: left as i32, top: top as i32, right: right as i32, bottom: bottom as i32 }
    };
    quads.iter().map(area).fold(Pixels::NONE, Pixels::union)
}

/// Joins neighbouring boxes for as long as shading the empty pixels costs less than another quad would.
pub(crate) fn join_boxes(boxes: impl Iterator<Item = Pixels>, max_width_px: i32, mut emit: impl FnMut(Pixels)) {
    const QUAD_COST_PX: i32 = 128;
    let mut joined = Pixels::NONE;
    let mut needed_px = 0;
    for next in boxes.filter_map(Pixels::non_empty) {
        let both = joined.union(next);
        needed_px += next.area();
        if both != next && (both.area() - needed_px > QUAD_COST_PX || both.right - both.left > max_width_px) {
            emit(joined);
            (joined, needed_px) = (next, next.area());
        } else {
            joined = both;
        }
    }
    if let Some(last) = joined.non_empty() {
        emit(last);
    }
}

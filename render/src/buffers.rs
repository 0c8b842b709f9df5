//! A scene's quads and table, on the adapter.

use std::ops::Range;

use wgpu::{BufferUsages, RenderPass};

use crate::mesh::{Entry, MAX_QUADS, MAX_TABLE_ENTRIES, QUAD_INDICES, Quad, TABLE_WIDTH};
use crate::pipelines::Pipelines;
use crate::{Error, Gpu, Scene};

const MIN_QUADS: usize = 4096;
const MIN_TABLE_ROWS: usize = 16;

/// What is written anew each frame. It only grows.
pub(crate) struct Buffers {
    quads: usize,
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
    frame_size: wgpu::Buffer,
    table: wgpu::Texture,
    bindings: wgpu::BindGroup,
}

impl Buffers {
    pub fn new(gpu: &Gpu, pipelines: &Pipelines) -> Self {
        Self::with_room(gpu, pipelines, MIN_QUADS, MIN_TABLE_ROWS)
    }

    fn with_room(gpu: &Gpu, pipelines: &Pipelines, quads: usize, table_rows: usize) -> Self {
        let pattern: Vec<_> = (0..quads as u32).map(|quad| QUAD_INDICES.map(|corner| 4 * quad + corner)).collect();
        let indices = gpu.buffer("indices", size_of_val(&pattern[..]), BufferUsages::INDEX);
        gpu.queue.write_buffer(&indices, 0, bytemuck::cast_slice(&pattern));
        let frame_size = gpu.buffer("frame size", size_of::<[f32; 4]>(), BufferUsages::UNIFORM);
        let table_size = [TABLE_WIDTH as u32, table_rows as u32];
        let table = gpu.sampled_texture("table", table_size, wgpu::TextureFormat::Rgba32Uint);
        Self {
            quads,
            vertices: gpu.buffer("vertices", quads * size_of::<Quad>(), BufferUsages::VERTEX),
            indices,
            bindings: pipelines.bind_frame(gpu, &frame_size, &table),
            frame_size,
            table,
        }
    }

    /// Gives the quads of each layer.
    pub fn upload(
        &mut self,
        gpu: &Gpu,
        pipelines: &Pipelines,
        size: [u32; 2],
        scene: &Scene,
    ) -> Result<[Range<usize>; 5], Error> {
        let quads: usize = scene.layers().iter().map(|layer| layer.len()).sum();
        if quads > MAX_QUADS || scene.table.len() > MAX_TABLE_ENTRIES {
            return Err(Error::TooMuchDetail);
        }
        let (rows, rows_held) = (scene.table.len().div_ceil(TABLE_WIDTH), self.table.height() as usize);
        if quads > self.quads || rows > rows_held {
            let [quads, rows] = [quads.max(self.quads), rows.max(rows_held)].map(usize::next_power_of_two);
            *self = Self::with_room(gpu, pipelines, quads, rows);
        }

        gpu.queue.write_buffer(&self.frame_size, 0, bytemuck::bytes_of(&[size[0] as f32, size[1] as f32, 0.0, 0.0]));
        let (whole_rows, rest) = scene.table.as_chunks::<TABLE_WIDTH>();
        gpu.write_rows::<Entry>(&self.table, 0, TABLE_WIDTH, whole_rows.as_flattened());
        gpu.write_rows(&self.table, whole_rows.len(), rest.len(), rest);
        let mut end = 0;
        Ok(scene.layers().map(|layer| {
            let start = end;
            end += layer.len();
            if !layer.is_empty() {
                gpu.queue.write_buffer(&self.vertices, (start * size_of::<Quad>()) as u64, bytemuck::cast_slice(layer));
            }
            start..end
        }))
    }

    pub fn bind(&self, pass: &mut RenderPass) {
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.set_vertex_buffer(0, self.vertices.slice(..));
        pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint32);
    }
}

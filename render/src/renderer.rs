//! Uploads a scene and draws its layers in one render pass.

use std::ops::Range;

use wgpu::{BufferUsages, CommandEncoder, LoadOp, RenderPass, RenderPipeline, TextureView};

use crate::backdrop::Backdrop;
use crate::mesh::{Entry, MAX_QUADS, MAX_TABLE_ENTRIES, QUAD_INDICES, Quad, TABLE_WIDTH};
use crate::picture::{Kind, PictureTextures};
use crate::pipelines::Pipelines;
use crate::text::TextPass;
use crate::{Error, Gpu, Scene};

const MIN_QUADS: usize = 4096;
const MIN_TABLE_ROWS: usize = 16;

/// Draws scenes into targets of one format.
pub struct Renderer {
    pipelines: Pipelines,
    buffers: Buffers,
    backdrop: Backdrop,
    pictures: PictureTextures,
    text: TextPass,
}

impl Renderer {
    /// `format` is an 8-bit one that is not sRGB: colours are written as they are given.
    pub fn new(gpu: &Gpu, format: wgpu::TextureFormat) -> Self {
        let pipelines = Pipelines::new(gpu, format);
        Self {
            buffers: Buffers::new(gpu, &pipelines, MIN_QUADS, MIN_TABLE_ROWS),
            pipelines,
            backdrop: Backdrop::default(),
            pictures: PictureTextures::default(),
            text: TextPass::new(gpu, format),
        }
    }

    /// Draws `scene` over the whole of `target`, and then lets `on_top` draw in the same pass. Submit `encoder`
    /// before the next call. Configure a window's surface with [`Gpu::surface_usage`].
    pub fn draw(
        &mut self,
        gpu: &Gpu,
        encoder: &mut CommandEncoder,
        target: &TextureView,
        size: [u32; 2],
        scene: &Scene,
        on_top: impl FnOnce(&mut RenderPass<'static>),
    ) -> Result<(), Error> {
        gpu.check_size(size)?;
        let [grids, pictures, fills, traces, lines] = self.buffers.upload(gpu, &self.pipelines, size, scene)?;
        self.pictures.upload(gpu, &self.pipelines, &scene.pictures)?;
        self.text.prepare(gpu, size, &scene.labels)?;

        let Self { pipelines, buffers, backdrop, .. } = self;
        let begin_with_backdrop = |encoder: &mut CommandEncoder, target: &TextureView| {
            let [r, g, b, a] = scene.background.0.map(|channel| f64::from(channel) / 255.0);
            let mut pass = buffers.begin(encoder, target, LoadOp::Clear(wgpu::Color { r, g, b, a }));
            draw_quads(&mut pass, &pipelines.grid, grids.clone());
            pass
        };
        let paint = |encoder: &mut CommandEncoder, cache: &TextureView| drop(begin_with_backdrop(encoder, cache));
        let mut pass = if backdrop.copy_into(gpu, encoder, target.texture(), size, scene, paint) {
            buffers.begin(encoder, target, LoadOp::Load)
        } else {
            begin_with_backdrop(encoder, target)
        };

        for (kind, bindings, quads) in self.pictures.draws(&scene.pictures) {
            let pipeline = match kind {
                Kind::Persistence => &pipelines.persistence,
                Kind::Spectrogram => &pipelines.spectrogram,
            };
            pass.set_bind_group(1, bindings, &[]);
            draw_quads(&mut pass, pipeline, pictures.start + quads.start..pictures.start + quads.end);
        }
        draw_quads(&mut pass, &pipelines.fill, fills);
        draw_quads(&mut pass, &pipelines.trace, traces);
        draw_quads(&mut pass, &pipelines.line, lines);
        self.text.draw(&mut pass)?;
        on_top(&mut pass);
        Ok(())
    }
}

fn draw_quads(pass: &mut RenderPass, pipeline: &RenderPipeline, quads: Range<usize>) {
    if !quads.is_empty() {
        let index = |quad: usize| (quad * QUAD_INDICES.len()) as u32;
        pass.set_pipeline(pipeline);
        pass.draw_indexed(index(quads.start)..index(quads.end), 0, 0..1);
    }
}

/// What is written anew each frame. It only grows.
struct Buffers {
    quads: usize,
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
    frame_size: wgpu::Buffer,
    table: wgpu::Texture,
    bindings: wgpu::BindGroup,
}

impl Buffers {
    fn new(gpu: &Gpu, pipelines: &Pipelines, quads: usize, table_rows: usize) -> Self {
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
    fn upload(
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
            *self = Self::new(gpu, pipelines, quads, rows);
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

    fn begin(
        &self,
        encoder: &mut CommandEncoder,
        view: &TextureView,
        load: LoadOp<wgpu::Color>,
    ) -> RenderPass<'static> {
        let ops = wgpu::Operations { load, store: wgpu::StoreOp::Store };
        let attachment = wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops };
        let descriptor = wgpu::RenderPassDescriptor { color_attachments: &[Some(attachment)], ..Default::default() };
        let mut pass = encoder.begin_render_pass(&descriptor).forget_lifetime();
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.set_vertex_buffer(0, self.vertices.slice(..));
        pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint32);
        pass
    }
}

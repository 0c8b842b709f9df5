//! Draws the layers of a scene in one render pass.

use std::ops::Range;

use wgpu::{CommandEncoder, LoadOp, RenderPass, RenderPipeline, TextureView};

use crate::backdrop::Backdrop;
use crate::buffers::Buffers;
use crate::damage::Damage;
use crate::geometry::Pixels;
use crate::mesh::{QUAD_INDICES, bounds};
use crate::picture::{Kind, PictureTextures};
use crate::pipelines::Pipelines;
use crate::text::TextPass;
use crate::{Error, Gpu, Offscreen, Patch, Rect, Scene};

/// Draws scenes into targets of one format.
pub struct Renderer {
    pipelines: Pipelines,
    buffers: Buffers,
    backdrop: Backdrop,
    pictures: PictureTextures,
    text: TextPass,
    /// `None` unless the last frame was an `update` that succeeded.
    damage: Option<Damage>,
}

impl Renderer {
    /// `format` is an 8-bit one that is not sRGB: colours are written as they are given.
    pub fn new(gpu: &Gpu, format: wgpu::TextureFormat) -> Self {
        let pipelines = Pipelines::new(gpu, format);
        Self {
            buffers: Buffers::new(gpu, &pipelines),
            pipelines,
            backdrop: Backdrop::default(),
            pictures: PictureTextures::default(),
            text: TextPass::new(gpu, format),
            damage: None,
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
        let mut on_top = Some(on_top);
        let once = |pass: &mut RenderPass<'static>, _| on_top.take().into_iter().for_each(|draw| draw(pass));
        self.draw_areas(gpu, encoder, (target, size), scene, None, once).map(drop)
    }

    /// The same for a `target` that still holds the last frame: only what has changed is drawn, and those areas are
    /// given back. `overlay` describes what `on_top` draws, which it does once for each area, and only inside it.
    pub fn update(
        &mut self,
        gpu: &Gpu,
        encoder: &mut CommandEncoder,
        target: &Offscreen,
        scene: &Scene,
        overlay: &[Patch],
        on_top: impl FnMut(&mut RenderPass<'static>, Rect),
    ) -> Result<Vec<Rect>, Error> {
        self.draw_areas(gpu, encoder, (target.view(), target.size()), scene, Some(overlay), on_top)
    }

    fn draw_areas(
        &mut self,
        gpu: &Gpu,
        encoder: &mut CommandEncoder,
        (target, size): (&TextureView, [u32; 2]),
        scene: &Scene,
        overlay: Option<&[Patch]>,
        mut on_top: impl FnMut(&mut RenderPass<'static>, Rect),
    ) -> Result<Vec<Rect>, Error> {
        let known = self.damage.take();
        gpu.check_size(size)?;
        let [grids, pictures, fills, traces, lines] = self.buffers.upload(gpu, &self.pipelines, size, scene)?;
        self.pictures.upload(gpu, &self.pipelines, &scene.pictures)?;
        self.text.shape(&scene.labels);

        let (has_backdrop, whole) = (self.backdrop.follow(target.texture(), size, scene), Pixels::whole(size));
        let (is_known, mut damage) = (known.is_some(), known.unwrap_or_default());
        let changed = overlay
            .map(|overlay| damage.find(scene, self.text.patches(&scene.labels).chain(overlay.iter().copied()), whole));
        let areas = changed.filter(|_| is_known && has_backdrop).unwrap_or_else(|| vec![whole]);
        self.text.prepare(gpu, size, &scene.labels, &areas)?;

        let Self { pipelines, buffers, backdrop, .. } = self;
        let begin_with_backdrop = |encoder: &mut CommandEncoder, target: &TextureView| {
            let [r, g, b, a] = scene.background.0.map(|channel| f64::from(channel) / 255.0);
            let mut pass = begin(encoder, target, LoadOp::Clear(wgpu::Color { r, g, b, a }));
            buffers.bind(&mut pass);
            draw_quads(&mut pass, &pipelines.grid, grids.clone());
            pass
        };
        let mut pass = if has_backdrop {
            let paint = |encoder: &mut CommandEncoder, cache: &TextureView| drop(begin_with_backdrop(encoder, cache));
            backdrop.copy_into(gpu, encoder, target.texture(), &areas, paint);
            begin(encoder, target, LoadOp::Load)
        } else {
            begin_with_backdrop(encoder, target)
        };

        let inked_by_traces = bounds(&scene.traces);
        for &area in &areas {
            let [left, top, width, height] = area.place();
            pass.set_scissor_rect(left, top, width, height);
            buffers.bind(&mut pass);
            for (kind, bindings, quads) in self.pictures.draws(&scene.pictures) {
                let pipeline = match kind {
                    Kind::Persistence => &pipelines.persistence,
                    Kind::Spectrogram => &pipelines.spectrogram,
                };
                pass.set_bind_group(1, bindings, &[]);
                draw_quads(&mut pass, pipeline, pictures.start + quads.start..pictures.start + quads.end);
            }
            draw_quads(&mut pass, &pipelines.fill, fills.clone());
            if inked_by_traces.within(area).is_some() {
                draw_quads(&mut pass, &pipelines.trace, traces.clone());
            }
            draw_quads(&mut pass, &pipelines.line, lines.clone());
            self.text.draw(&mut pass)?;
            on_top(&mut pass, area.rect());
        }
        self.damage = overlay.map(|_| damage);
        Ok(areas.into_iter().map(Pixels::rect).collect())
    }
}

fn begin(encoder: &mut CommandEncoder, view: &TextureView, load: LoadOp<wgpu::Color>) -> RenderPass<'static> {
    let ops = wgpu::Operations { load, store: wgpu::StoreOp::Store };
    let attachment = wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops };
    let descriptor = wgpu::RenderPassDescriptor { color_attachments: &[Some(attachment)], ..Default::default() };
    encoder.begin_render_pass(&descriptor).forget_lifetime()
}

fn draw_quads(pass: &mut RenderPass, pipeline: &RenderPipeline, quads: Range<usize>) {
    if !quads.is_empty() {
        let index = |quad: usize| (quad * QUAD_INDICES.len()) as u32;
        pass.set_pipeline(pipeline);
        pass.draw_indexed(index(quads.start)..index(quads.end), 0, 0..1);
    }
}

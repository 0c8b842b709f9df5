//! Turns one pass of the app into one picture: the scope's scene, then egui on top.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::{Duration, Instant};

use anyhow::Result;
use egui::epaint::Primitive;
use egui_wgpu::{RendererOptions, ScreenDescriptor};
use isoline_render::{Gpu, Offscreen, Patch, Rect, Renderer, Scene};

use super::app::App;

pub struct Painter {
    scene: Scene,
    scope: Renderer,
    controls: egui_wgpu::Renderer,
    meshes: Vec<egui::ClippedPrimitive>,
    scale: f32,
    /// Counts the changes to egui's textures.
    texture_changes: u64,
}

impl Painter {
    pub fn new(gpu: &Gpu, format: wgpu::TextureFormat) -> Self {
        let options = RendererOptions { dithering: false, ..RendererOptions::default() };
        Self {
            scene: Scene::default(),
            scope: Renderer::new(gpu, format),
            controls: egui_wgpu::Renderer::new(&gpu.device, format, options),
            meshes: Vec::new(),
            scale: 1.0,
            texture_changes: 0,
        }
    }

    /// Lets the app draw, and applies what the user asked for. Gives the rest of egui's output.
    pub fn compose(
        &mut self,
        gpu: &Gpu,
        context: &egui::Context,
        input: egui::RawInput,
        app: &mut App,
    ) -> egui::FullOutput {
        let mut messages = Vec::new();
        let mut output = context.run_ui(input, |ui| app.show(ui, &mut self.scene, &mut messages));
        if !messages.is_empty() {
            output.viewport_output.values_mut().for_each(|viewport| viewport.repaint_delay = Duration::ZERO);
        }
        messages.into_iter().for_each(|message| app.apply(message));

        for (id, changes) in output.textures_delta.set.drain() {
            self.texture_changes += 1;
            changes.iter().for_each(|change| self.controls.update_texture(&gpu.device, &gpu.queue, id, change));
        }
        output.textures_delta.free.drain().for_each(|id| self.controls.free_texture(&id));
        self.scale = output.pixels_per_point;
        self.meshes = context.tessellate(std::mem::take(&mut output.shapes), self.scale);
        output
    }

    /// Draws what was last composed. Gives the moment at which the adapter took over.
    pub fn paint(&mut self, gpu: &Gpu, target: &wgpu::TextureView, size: [u32; 2]) -> Result<Instant> {
        let (screen, uploads, mut encoder) = self.begin(gpu, size);
        self.scope.draw(gpu, &mut encoder, target, size, &self.scene, |pass| {
            self.controls.render(pass, &self.meshes, &screen)
        })?;
        Ok(submit(gpu, uploads, encoder))
    }

    /// The same for a target that holds the last picture. Also gives the areas that have changed.
    pub fn repaint(&mut self, gpu: &Gpu, target: &Offscreen) -> Result<(Instant, Vec<Rect>)> {
        let (screen, uploads, mut encoder) = self.begin(gpu, target.size());
        let patches: Vec<_> = self.meshes.iter().enumerate().map(|(order, mesh)| self.patch(order, mesh)).collect();
        let clips: Vec<_> = self.meshes.iter().map(|mesh| mesh.clip_rect).collect();
        let changed = self.scope.update(gpu, &mut encoder, target, &self.scene, &patches, |pass, area| {
            let area = egui::Rect::from_x_y_ranges(area.x..=area.right(), area.y..=area.bottom()) / self.scale;
            self.meshes.iter_mut().zip(&clips).for_each(|(mesh, clip)| mesh.clip_rect = clip.intersect(area));
            self.controls.render(pass, &self.meshes, &screen);
        })?;
        Ok((submit(gpu, uploads, encoder), changed))
    }

    fn begin(
        &mut self,
        gpu: &Gpu,
        size: [u32; 2],
    ) -> (ScreenDescriptor, Vec<wgpu::CommandBuffer>, wgpu::CommandEncoder) {
        let screen = ScreenDescriptor { size_in_pixels: size, pixels_per_point: self.scale };
        let mut encoder = gpu.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
        let uploads = self.controls.update_buffers(&gpu.device, &gpu.queue, &mut encoder, &self.meshes, &screen);
        (screen, uploads, encoder)
    }

    fn patch(&self, order: usize, clipped: &egui::ClippedPrimitive) -> Patch {
        let (mut area, mut hasher) = (clipped.clip_rect, DefaultHasher::new());
        let clip = [area.min.x, area.min.y, area.max.x, area.max.y, self.scale].map(f32::to_bits);
        (order, self.texture_changes, clip).hash(&mut hasher);
        if let Primitive::Mesh(mesh) = &clipped.primitive {
            (mesh.texture_id, &mesh.indices, bytemuck::cast_slice::<_, u8>(&mesh.vertices)).hash(&mut hasher);
            area = area.intersect(mesh.calc_bounds());
        }
        let area = (area * self.scale).expand(1.0);
        Patch { area: Rect::new(area.left(), area.top(), area.width(), area.height()), stamp: hasher.finish() }
    }
}

fn submit(gpu: &Gpu, uploads: Vec<wgpu::CommandBuffer>, encoder: wgpu::CommandEncoder) -> Instant {
    let (commands, prepared_at) = (encoder.finish(), Instant::now());
    gpu.queue.submit(uploads.into_iter().chain([commands]));
    prepared_at
}

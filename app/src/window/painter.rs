//! Turns one pass of the app into one picture: the scope's scene, then egui on top.

use std::time::{Duration, Instant};

use anyhow::Result;
use egui_wgpu::{RendererOptions, ScreenDescriptor};
use isoline_render::{Gpu, Renderer, Scene};

use super::app::App;

pub struct Painter {
    scene: Scene,
    scope: Renderer,
    controls: egui_wgpu::Renderer,
    meshes: Vec<egui::ClippedPrimitive>,
    scale: f32,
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
            changes.iter().for_each(|change| self.controls.update_texture(&gpu.device, &gpu.queue, id, change));
        }
        output.textures_delta.free.drain().for_each(|id| self.controls.free_texture(&id));
        self.scale = output.pixels_per_point;
        self.meshes = context.tessellate(std::mem::take(&mut output.shapes), self.scale);
        output
    }

    /// Draws what was last composed. Gives the moment at which the adapter took over.
    pub fn paint(&mut self, gpu: &Gpu, target: &wgpu::TextureView, size: [u32; 2]) -> Result<Instant> {
        let screen = ScreenDescriptor { size_in_pixels: size, pixels_per_point: self.scale };
        let mut encoder = gpu.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
        let uploads = self.controls.update_buffers(&gpu.device, &gpu.queue, &mut encoder, &self.meshes, &screen);
        self.scope.draw(gpu, &mut encoder, target, size, &self.scene, |pass| {
            self.controls.render(pass, &self.meshes, &screen)
        })?;
        let (commands, prepared_at) = (encoder.finish(), Instant::now());
        gpu.queue.submit(uploads.into_iter().chain([commands]));
        Ok(prepared_at)
    }
}

//! The background and grids, kept as a texture while they stand still. Copying it into the target spares a software
//! adapter both the clear and the shading of every pixel.

use wgpu::TextureUsages;

use crate::geometry::Pixels;
use crate::gpu::part_of;
use crate::mesh::Quad;
use crate::{Color, Gpu, Scene};

#[derive(Default)]
pub(crate) struct Backdrop {
    background: Color,
    grids: Vec<Quad>,
    size: [u32; 2],
    painted: Option<wgpu::TextureView>,
}

impl Backdrop {
    /// Takes in a new frame, and says whether its backdrop can be copied. It cannot if the target takes no copies, or
    /// if it has just changed: one that moves is cheaper drawn in place.
    pub fn follow(&mut self, target: &wgpu::Texture, size: [u32; 2], scene: &Scene) -> bool {
        if (self.background, self.size) != (scene.background, size) || self.grids != scene.grids {
            (self.background, self.size, self.painted) = (scene.background, size, None);
            self.grids.clone_from(&scene.grids);
            return false;
        }
        let takes_copy = target.usage().contains(TextureUsages::COPY_DST) && [target.width(), target.height()] == size;
        takes_copy && !scene.grids.is_empty()
    }

    /// First has `paint` draw it, if need be.
    pub fn copy_into(
        &mut self,
        gpu: &Gpu,
        encoder: &mut wgpu::CommandEncoder,
        target: &wgpu::Texture,
        areas: &[Pixels],
        paint: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::TextureView),
    ) {
        let painted = self.painted.get_or_insert_with(|| {
            let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC;
            let view = gpu.texture("backdrop", self.size, target.format(), usage).create_view(&Default::default());
            paint(encoder, &view);
            view
        });
        for &area in areas {
            let (from, extent) = part_of(painted.texture(), area);
            encoder.copy_texture_to_texture(from, part_of(target, area).0, extent);
        }
    }
}

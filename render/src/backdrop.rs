//! The background and grids, kept as a texture while they stand still. Copying it into the target spares a software
//! adapter both the clear and the shading of every pixel.

use wgpu::TextureUsages;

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
    /// Copies the scene's backdrop into `target`, first having `paint` draw it if need be. Does nothing and gives
    /// false if the target takes no copies, or if the backdrop has just changed: one that moves is cheaper drawn
    /// in place.
    pub fn copy_into(
        &mut self,
        gpu: &Gpu,
        encoder: &mut wgpu::CommandEncoder,
        target: &wgpu::Texture,
        size: [u32; 2],
        scene: &Scene,
        paint: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::TextureView),
    ) -> bool {
        if (self.background, self.size) != (scene.background, size) || self.grids != scene.grids {
            (self.background, self.size, self.painted) = (scene.background, size, None);
            self.grids.clone_from(&scene.grids);
            return false;
        }
        let takes_copy = target.usage().contains(TextureUsages::COPY_DST) && [target.width(), target.height()] == size;
        if !takes_copy || scene.grids.is_empty() {
            return false;
        }
        let painted = self.painted.get_or_insert_with(|| {
            let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC;
            let view = gpu.texture("backdrop", size, target.format(), usage).create_view(&Default::default());
            paint(encoder, &view);
            view
        });
        encoder.copy_texture_to_texture(painted.texture().as_image_copy(), target.as_image_copy(), target.size());
        true
    }
}

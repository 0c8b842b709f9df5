//! A target that needs no display, for screenshots and tests.

use std::sync::mpsc;

use wgpu::TextureUsages;

use crate::{Error, Gpu};

const BYTES_PER_PIXEL: usize = 4;
/// A picture is read in bands, as a whole one can exceed the largest buffer.
const BAND_ROWS: u32 = 1024;

/// A picture to draw into and read back.
pub struct Offscreen {
    size: [u32; 2],
    view: wgpu::TextureView,
}

impl Offscreen {
    pub const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

    /// A size that the adapter cannot draw is reported by drawing and by reading.
    pub fn new(gpu: &Gpu, size: [u32; 2]) -> Self {
        let usable = if gpu.check_size(size).is_ok() { size } else { [1, 1] };
        let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC | TextureUsages::COPY_DST;
        Self { size, view: gpu.texture("offscreen", usable, Self::FORMAT, usage).create_view(&Default::default()) }
    }

    pub fn view(&self) -> &wgpu::TextureView {
        &self.view
    }

    /// Waits for what was submitted, and gives the rows from the top with no padding.
    pub fn read_rgba(&self, gpu: &Gpu) -> Result<Vec<u8>, Error> {
        gpu.check_size(self.size)?;
        let [width, height] = self.size;
        let mut rgba = Vec::with_capacity(width as usize * height as usize * BYTES_PER_PIXEL);
        for top in (0..height).step_by(BAND_ROWS as usize) {
            self.read_band(gpu, top, BAND_ROWS.min(height - top), &mut rgba)
                .map_err(|cause| Error::ReadBack(cause.to_string()))?;
        }
        Ok(rgba)
    }

    fn read_band(&self, gpu: &Gpu, top: u32, rows: u32, rgba: &mut Vec<u8>) -> Result<(), Box<dyn std::error::Error>> {
        let row_bytes = self.size[0] as usize * BYTES_PER_PIXEL;
        let stride = row_bytes.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize);
        let buffer = gpu.buffer("read-back", stride * rows as usize, wgpu::BufferUsages::MAP_READ);
        let origin = wgpu::Origin3d { x: 0, y: top, z: 0 };
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(stride as u32), ..Default::default() };
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(
            wgpu::TexelCopyTextureInfo { origin, ..self.view.texture().as_image_copy() },
            wgpu::TexelCopyBufferInfo { buffer: &buffer, layout },
            wgpu::Extent3d { width: self.size[0], height: rows, depth_or_array_layers: 1 },
        );
        gpu.queue.submit([encoder.finish()]);

        let (sender, mapped) = mpsc::channel();
        buffer.map_async(wgpu::MapMode::Read, .., move |result| _ = sender.send(result));
        gpu.device.poll(wgpu::PollType::wait_indefinitely())?;
        mapped.recv()??;
        for row in buffer.get_mapped_range(..)?.chunks_exact(stride) {
            rgba.extend_from_slice(&row[..row_bytes]);
        }
        Ok(())
    }
}

//! A target that needs no display: for screenshots, tests, and windows that take their pixels from memory.

use std::sync::mpsc;

use wgpu::TextureUsages;

use crate::geometry::Pixels;
use crate::gpu::part_of;
use crate::{Error, Gpu, Rect};

const BYTES_PER_PIXEL: usize = 4;
/// A picture is read in bands, as a whole one can exceed the largest buffer.
const BAND_BYTES: usize = 64 << 20;

/// A picture to draw into and read back.
pub struct Offscreen {
    size: [u32; 2],
    view: wgpu::TextureView,
    band: wgpu::Buffer,
    stride: usize,
}

impl Offscreen {
    pub const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

    /// A size that the adapter cannot draw is reported by drawing and by reading.
    pub fn new(gpu: &Gpu, size: [u32; 2]) -> Self {
        Self::with_format(gpu, size, Self::FORMAT)
    }

    /// `format` has four bytes a pixel.
    pub fn with_format(gpu: &Gpu, size: [u32; 2], format: wgpu::TextureFormat) -> Self {
        let usable = if gpu.check_size(size).is_ok() { size } else { [1, 1] };
        let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC | TextureUsages::COPY_DST;
        let view = gpu.texture("offscreen", usable, format, usage).create_view(&Default::default());
        let stride =
            (usable[0] as usize * BYTES_PER_PIXEL).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize);
        let rows = (BAND_BYTES / stride).min(usable[1] as usize);
        Self { size, view, band: gpu.buffer("read-back", stride * rows, wgpu::BufferUsages::MAP_READ), stride }
    }

    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    pub fn view(&self) -> &wgpu::TextureView {
        &self.view
    }

    /// Waits for what was submitted, and gives the rows from the top with no padding.
    pub fn read_rgba(&self, gpu: &Gpu) -> Result<Vec<u8>, Error> {
        let mut rgba = Vec::new();
        self.read_rows(gpu, Pixels::whole(self.size).rect(), |_, row| rgba.extend_from_slice(row))?;
        Ok(rgba)
    }

    /// The same for one area: each row, with the place of its first pixel.
    pub fn read_rows(&self, gpu: &Gpu, area: Rect, mut take: impl FnMut([usize; 2], &[u8])) -> Result<(), Error> {
        gpu.check_size(self.size)?;
        let Some(area) = area.pixels().and_then(|area| area.within(Pixels::whole(self.size))) else { return Ok(()) };
        let band_rows = self.band.size() as usize / self.stride;
        for top in (area.top..area.bottom).step_by(band_rows) {
            let band = Pixels { top, bottom: area.bottom.min(top + band_rows as i32), ..area };
            self.read_band(gpu, band, &mut take).map_err(|cause| Error::ReadBack(cause.to_string()))?;
        }
        Ok(())
    }

    fn read_band(
        &self,
        gpu: &Gpu,
        band: Pixels,
        take: &mut impl FnMut([usize; 2], &[u8]),
    ) -> Result<(), Box<dyn std::error::Error>> {
        let ((part, extent), buffer) = (part_of(self.view.texture(), band), &self.band);
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(self.stride as u32), ..Default::default() };
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(part, wgpu::TexelCopyBufferInfo { buffer, layout }, extent);
        gpu.queue.submit([encoder.finish()]);

        let (sender, mapped) = mpsc::channel();
        buffer.map_async(wgpu::MapMode::Read, .., move |result| _ = sender.send(result));
        gpu.device.poll(wgpu::PollType::wait_indefinitely())?;
        mapped.recv()??;
        for (y, row) in (band.top..band.bottom).zip(buffer.get_mapped_range(..)?.chunks_exact(self.stride)) {
            take([band.left as usize, y as usize], &row[..extent.width as usize * BYTES_PER_PIXEL]);
        }
        buffer.unmap();
        Ok(())
    }
}

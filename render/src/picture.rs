//! Pictures that outlive a frame. The scene and the GPU each keep a copy under the caller's id, and a stamp tells
//! when a copy is stale.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::gpu::{Error, Gpu};
use crate::mesh::Quad;
use crate::pipelines::Pipelines;

/// A number that no other state of any picture has.
pub(crate) fn new_revision() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

pub(crate) fn hash_of(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    /// Texels are `f32` hit counts.
    Persistence,
    /// Texels are premultiplied RGBA.
    Spectrogram,
}

/// The kind, the caller's id, and how often the frame has used both before.
type Key = (Kind, u64, usize);

#[derive(Default)]
struct Image {
    stamp: Option<u64>,
    size: [u32; 2],
    texels: Vec<u32>,
}

/// A scene's pictures.
#[derive(Default)]
pub(crate) struct Pictures {
    pub quads: Vec<Quad>,
    /// In drawing order, each with its first quad.
    shown: Vec<(Key, usize)>,
    images: HashMap<Key, Image>,
}

impl Pictures {
    pub fn clear(&mut self) {
        self.images.retain(|key, _| self.shown.iter().any(|(shown, _)| shown == key));
        self.shown.clear();
        self.quads.clear();
    }

    /// Makes this the picture of the quads that follow. `paint` runs only if `stamp` has changed.
    pub fn show(&mut self, kind: Kind, id: u64, stamp: u64, size: [u32; 2], paint: impl FnOnce(&mut [u32])) {
        let repeats = self.shown.iter().filter(|(key, _)| (key.0, key.1) == (kind, id)).count();
        let key = (kind, id, repeats);
        self.shown.push((key, self.quads.len()));
        let image = self.images.entry(key).or_default();
        if image.stamp != Some(stamp) {
            (image.stamp, image.size) = (Some(stamp), size);
            image.texels.resize(size[0] as usize * size[1] as usize, 0);
            paint(&mut image.texels);
        }
    }
}

struct Uploaded {
    stamp: Option<u64>,
    texture: wgpu::Texture,
    bindings: wgpu::BindGroup,
}

/// The GPU's copies.
#[derive(Default)]
pub(crate) struct PictureTextures(HashMap<Key, Uploaded>);

impl PictureTextures {
    pub fn upload(&mut self, gpu: &Gpu, pipelines: &Pipelines, pictures: &Pictures) -> Result<(), Error> {
        self.0.retain(|key, uploaded| {
            let size = [uploaded.texture.width(), uploaded.texture.height()];
            pictures.images.get(key).is_some_and(|image| image.size == size)
        });
        for (key, _) in &pictures.shown {
            let image = &pictures.images[key];
            gpu.check_size(image.size)?;
            let uploaded = self.0.entry(*key).or_insert_with(|| {
                let format = match key.0 {
                    Kind::Persistence => wgpu::TextureFormat::R32Float,
                    Kind::Spectrogram => wgpu::TextureFormat::Rgba8Unorm,
                };
                let texture = gpu.sampled_texture("picture", image.size, format);
                Uploaded { stamp: None, bindings: pipelines.bind_picture(gpu, key.0, &texture), texture }
            });
            if uploaded.stamp != image.stamp {
                uploaded.stamp = image.stamp;
                gpu.write_rows(&uploaded.texture, 0, image.size[0] as usize, &image.texels);
            }
        }
        Ok(())
    }

    /// Each picture in drawing order, with its quads within the layer.
    pub fn draws<'a>(
        &'a self,
        pictures: &'a Pictures,
    ) -> impl Iterator<Item = (Kind, &'a wgpu::BindGroup, Range<usize>)> {
        let ends = pictures.shown.iter().skip(1).map(|&(_, first)| first).chain([pictures.quads.len()]);
        pictures.shown.iter().zip(ends).map(|((key, first), end)| (key.0, &self.0[key].bindings, *first..end))
    }
}

//! One pipeline a shader, and the layouts of what they read.

use wgpu::{BindGroupLayout, BindingResource, BindingType, RenderPipeline, TextureSampleType};

use crate::Gpu;
use crate::mesh::Vertex;
use crate::picture::Kind;

struct Shader {
    name: &'static str,
    vertex_entry: &'static str,
    source: &'static str,
}

macro_rules! shader {
    ($name:literal, $vertex_entry:literal) => {
        Shader {
            name: $name,
            vertex_entry: $vertex_entry,
            source: concat!(
                include_str!("../../shaders/common.wgsl"),
                include_str!(concat!("../../shaders/", $name, ".wgsl"))
            ),
        }
    };
}

const SHADERS: [Shader; 6] = [
    shader!("grid", "vertex"),
    shader!("persistence", "vertex"),
    shader!("spectrogram", "vertex"),
    shader!("fill", "vertex_flat"),
    shader!("trace", "vertex_flat"),
    shader!("line", "vertex_flat"),
];

pub(crate) struct Pipelines {
    pub grid: RenderPipeline,
    pub persistence: RenderPipeline,
    pub spectrogram: RenderPipeline,
    pub fill: RenderPipeline,
    pub trace: RenderPipeline,
    pub line: RenderPipeline,
    frame_layout: BindGroupLayout,
    persistence_layout: BindGroupLayout,
    spectrogram_layout: BindGroupLayout,
    bilinear: wgpu::Sampler,
}

impl Pipelines {
    pub fn new(gpu: &Gpu, format: wgpu::TextureFormat) -> Self {
        let texture = |sample_type| BindingType::Texture {
            sample_type,
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        };
        let uniform = BindingType::Buffer {
            ty: wgpu::BufferBindingType::Uniform,
            has_dynamic_offset: false,
            min_binding_size: None,
        };
        let sampler = BindingType::Sampler(wgpu::SamplerBindingType::Filtering);
        let frame_layout = layout(gpu, [uniform, texture(TextureSampleType::Uint)]);
        let persistence_layout = layout(gpu, [texture(TextureSampleType::Float { filterable: false })]);
        let spectrogram_layout = layout(gpu, [texture(TextureSampleType::Float { filterable: true }), sampler]);

        let [grid, persistence, spectrogram, fill, trace, line] = &SHADERS;
        let frame = Some(&frame_layout);
        Self {
            grid: pipeline(gpu, format, grid, &[frame]),
            persistence: pipeline(gpu, format, persistence, &[frame, Some(&persistence_layout)]),
            spectrogram: pipeline(gpu, format, spectrogram, &[frame, Some(&spectrogram_layout)]),
            fill: pipeline(gpu, format, fill, &[frame]),
            trace: pipeline(gpu, format, trace, &[frame]),
            line: pipeline(gpu, format, line, &[frame]),
            frame_layout,
            persistence_layout,
            spectrogram_layout,
            bilinear: gpu.device.create_sampler(&wgpu::SamplerDescriptor {
                mag_filter: wgpu::FilterMode::Linear,
                min_filter: wgpu::FilterMode::Linear,
                ..Default::default()
            }),
        }
    }

    pub fn bind_frame(&self, gpu: &Gpu, frame_size: &wgpu::Buffer, table: &wgpu::Texture) -> wgpu::BindGroup {
        let table = table.create_view(&Default::default());
        bind(gpu, &self.frame_layout, [frame_size.as_entire_binding(), BindingResource::TextureView(&table)])
    }

    pub fn bind_picture(&self, gpu: &Gpu, kind: Kind, texture: &wgpu::Texture) -> wgpu::BindGroup {
        let view = texture.create_view(&Default::default());
        let view = BindingResource::TextureView(&view);
        match kind {
            Kind::Persistence => bind(gpu, &self.persistence_layout, [view]),
            Kind::Spectrogram => bind(gpu, &self.spectrogram_layout, [view, BindingResource::Sampler(&self.bilinear)]),
        }
    }
}

fn layout<const N: usize>(gpu: &Gpu, types: [BindingType; N]) -> BindGroupLayout {
    let entries: [_; N] = std::array::from_fn(|binding| wgpu::BindGroupLayoutEntry {
        binding: binding as u32,
        visibility: wgpu::ShaderStages::VERTEX_FRAGMENT,
        ty: types[binding],
        count: None,
    });
    gpu.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

fn bind<const N: usize>(gpu: &Gpu, layout: &BindGroupLayout, resources: [BindingResource; N]) -> wgpu::BindGroup {
    let entries: [_; N] = std::array::from_fn(|binding| wgpu::BindGroupEntry {
        binding: binding as u32,
        resource: resources[binding].clone(),
    });
    gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
}

fn pipeline(
    gpu: &Gpu,
    format: wgpu::TextureFormat,
    shader: &Shader,
    bind_group_layouts: &[Option<&BindGroupLayout>],
) -> RenderPipeline {
    let label = Some(shader.name);
    let source = wgpu::ShaderSource::Wgsl(shader.source.into());
    let module = gpu.device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source });
    let layout = gpu.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label,
        bind_group_layouts,
        immediate_size: 0,
    });
    gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label,
        layout: Some(&layout),
        vertex: wgpu::VertexState {
            module: &module,
            entry_point: Some(shader.vertex_entry),
            compilation_options: Default::default(),
            buffers: &[Some(Vertex::LAYOUT)],
        },
        fragment: Some(wgpu::FragmentState {
            module: &module,
            entry_point: Some("fragment"),
            compilation_options: Default::default(),
            targets: &[Some(wgpu::ColorTargetState {
                format,
                blend: Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING),
                write_mask: wgpu::ColorWrites::ALL,
            })],
        }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    })
}

#[cfg(test)]
mod tests {
    use wgpu::naga::front::wgsl;
    use wgpu::naga::valid::{Capabilities, ValidationFlags, Validator};

    #[test]
    fn every_shader_is_valid_without_optional_capabilities() {
        for shader in super::SHADERS {
            let module = wgsl::parse_str(shader.source)
                .unwrap_or_else(|error| panic!("{}: {}", shader.name, error.emit_to_string(shader.source)));
            Validator::new(ValidationFlags::all(), Capabilities::empty())
                .validate(&module)
                .unwrap_or_else(|error| panic!("{}: {}", shader.name, error.emit_to_string(shader.source)));
        }
    }
}

// Put in front of every pass: the vertex, the frame's size, and the table that holds strokes and coverage tiles.

struct Vertex {
    @location(0) position: vec2<f32>,
    @location(1) color: vec4<f32>,
    // Each pass gives these its own meaning.
    @location(2) data: vec4<f32>,
}

// For passes whose data is the same all over a quad.
struct Fragment {
    @builtin(position) position: vec4<f32>,
    @location(0) color: vec4<f32>,
    @location(1) @interpolate(flat, either) data: vec4<f32>,
}

@group(0) @binding(0) var<uniform> frame_size: vec4<f32>;
// A texture, because the GL back end may have no storage buffers.
@group(0) @binding(1) var table: texture_2d<u32>;

fn to_clip(pixel: vec2<f32>) -> vec4<f32> {
    return vec4(pixel / frame_size.xy * vec2(2.0, -2.0) + vec2(-1.0, 1.0), 0.0, 1.0);
}

fn table_entry(index: i32) -> vec4<u32> {
    return textureLoad(table, vec2(index & 2047, index >> 11u), 0);
}

// Blending happens on sRGB values, which would make a line look like a rope. `contrast` bends coverage so that
// a half-covered pixel gives about half the light.
fn ink(color: vec4<f32>, coverage: f32, contrast: f32) -> vec4<f32> {
    let lighter = select(1.0 - coverage, coverage, contrast > 0.0);
    let alpha = color.a * (coverage + contrast * (sqrt(lighter) - lighter));
    return vec4(color.rgb * alpha, alpha);
}

@vertex
fn vertex_flat(in: Vertex) -> Fragment {
    return Fragment(to_clip(in.position), in.color, in.data);
}

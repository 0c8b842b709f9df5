// Stretches a picture, already coloured and premultiplied, over its area. data: texture coordinates.

struct Stretched {
    @builtin(position) position: vec4<f32>,
    @location(0) place: vec2<f32>,
}

@group(1) @binding(0) var picture: texture_2d<f32>;
@group(1) @binding(1) var bilinear: sampler;

@vertex
fn vertex(in: Vertex) -> Stretched {
    return Stretched(to_clip(in.position), in.data.xy);
}

@fragment
fn fragment(in: Stretched) -> @location(0) vec4<f32> {
    return textureSample(picture, bilinear, in.place);
}

// Millimetre paper. Each 5 mm line is snapped to the pixel that holds its true place, so it is crisp and no error
// adds up. The 1 mm lines divide the snapped square evenly, and are snapped too once a pixel is small beside them.
// color: the 5 mm lines. data: origin x and y, and pixels a millimetre. The 1 mm lines have the second colour.

struct Paper {
    @builtin(position) position: vec4<f32>,
    @location(0) @interpolate(flat, either) major: vec4<f32>,
    @location(1) @interpolate(flat, either) minor: vec4<f32>,
    @location(2) @interpolate(flat, either) data: vec4<f32>,
}

const SNAP_FROM_PX_PER_MM = 6.0;

// Lines too close to tell apart would only make a moiré, so they fade out.
fn premultiplied(color: vec4<f32>, pitch_px: f32) -> vec4<f32> {
    return vec4(color.rgb, 1.0) * color.a * saturate(pitch_px - 2.0);
}

@vertex
fn vertex(in: Vertex, @location(3) minor: vec4<f32>) -> Paper {
    let mm = in.data.z;
    return Paper(to_clip(in.position), premultiplied(in.color, 5.0 * mm), premultiplied(minor, mm), in.data);
}

@fragment
fn fragment(in: Paper) -> @location(0) vec4<f32> {
    let pixel = floor(in.position.xy);
    let origin = in.data.xy;
    let pitch = 5.0 * in.data.z;
    let square = ceil((pixel + 1.0 - origin) / pitch) - 1.0;
    let start = floor(origin + square * pitch);
    let mm = max(floor(origin + (square + 1.0) * pitch) - start, vec2(1.0)) * 0.2;
    let within = pixel - start;
    let nearest = round(within / mm) * mm;
    let line = select(nearest, round(nearest), in.data.z >= SNAP_FROM_PX_PER_MM);
    let minor = saturate(1.0 - abs(within - line));
    return select(in.minor * max(minor.x, minor.y), in.major, min(within.x, within.y) < 0.5);
}

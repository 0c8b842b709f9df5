// Tone-maps hit counts. One pass of the beam gets a fixed brightness, however many others there were, so a single
// odd beat stays visible. The rest of the range is logarithmic, and the busiest path burns towards the core colour.
// data: place in the map in pixels, passes a stored unit, passes at the busiest pixel.

struct Phosphor {
    @builtin(position) position: vec4<f32>,
    @location(0) place: vec2<f32>,
    @location(1) @interpolate(flat, either) color: vec4<f32>,
    @location(2) @interpolate(flat, either) core: vec3<f32>,
    @location(3) @interpolate(flat, either) tone: vec2<f32>,
}

@group(1) @binding(0) var hits: texture_2d<f32>;

const ONE_PASS = 0.36;
const BURN = 0.8;

@vertex
fn vertex(in: Vertex, @location(3) core: vec4<f32>) -> Phosphor {
    let octaves = log2(1.0 + max(in.data.w, 1.0));
    // A few passes do not burn.
    let burnt = mix(in.color.rgb, core.rgb, BURN * saturate((octaves - 1.0) / 3.0));
    return Phosphor(to_clip(in.position), in.data.xy, in.color, burnt, vec2(in.data.z, 1.0 / octaves));
}

@fragment
fn fragment(in: Phosphor) -> @location(0) vec4<f32> {
    let passes = textureLoad(hits, vec2<i32>(in.place), 0).x * in.tone.x;
    let level = saturate(log2(1.0 + passes) * in.tone.y);
    let first = saturate(passes);
    let alpha = in.color.a * saturate(ONE_PASS * first * (1.6 - 0.6 * first) + (1.15 - ONE_PASS) * level);
    return vec4(mix(in.color.rgb, in.core, smoothstep(0.6, 1.0, level)) * alpha, alpha);
}

// Rectangles of one colour.

@fragment
fn fragment(in: Fragment) -> @location(0) vec4<f32> {
    return vec4(in.color.rgb * in.color.a, in.color.a);
}

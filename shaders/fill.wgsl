// Rectangles of one colour.

@fragment
fn fragment(in: Fragment) -> @location(0) vec4<f32> {
    return ink(in.color, 1.0, 0.0);
}

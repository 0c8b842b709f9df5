// Rectangles of one colour.

@fragment
fn fragment(in: Fragment) -> @location(0) vec4<f32> {
    // `data` is zero. Adding it keeps Mesa's software adapter off a short cut that, on a BGRA window, puts blue in
    // place of red in whole tiles.
    return vec4(in.color.rgb * in.color.a, in.color.a) + in.data;
}

// Polylines and dots.
// A polyline is tiles of 16 by 16 coverage bytes, one table entry a row. data: table index of row 0, -, 0, contrast.
// A dot is computed here. data: centre x and y, radius, contrast.

@fragment
fn fragment(in: Fragment) -> @location(0) vec4<f32> {
    let is_dot = in.data.z > 0.0;
    let within = vec2<i32>(in.position.xy) & vec2(15);
    let row = table_entry(select(i32(in.data.x) + within.y, 0, is_dot));
    let pair = select(row.xy, row.zw, within.x >= 8);
    let word = select(pair.x, pair.y, (within.x & 4) != 0);
    let tile = f32((word >> u32((within.x & 3) * 8)) & 255u) / 255.0;
    let disc = saturate(in.data.z + 0.5 - distance(in.position.xy, in.data.xy));
    return ink(in.color, select(tile, disc, is_dot), in.data.w);
}

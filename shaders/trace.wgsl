// Traces. The table holds, for each pixel column, the stroke's upper and lower edge at four evenly spaced places.
// A pixel's coverage is the part of it below the upper edge less the part below the lower one.
// data: table index of column 0, y of step 0, pixels a step, contrast. `Column::coverage` is the twin on the CPU.

fn part_below(edge: vec4<f32>, y: f32) -> f32 {
    let rise = edge.yzw - edge.xyz;
    let below = (y - edge.xyz - 0.5 * rise) * inverseSqrt(1.0 + rise * rise);
    return dot(saturate(below + 0.5), vec3(1.0 / 3.0));
}

@fragment
fn fragment(in: Fragment) -> @location(0) vec4<f32> {
    let column = table_entry(i32(in.position.x) + i32(in.data.x));
    let top = vec4<f32>(vec4<i32>(column & vec4(0xffffu))) * in.data.z;
    let bottom = vec4<f32>(vec4<i32>(column >> vec4(16u))) * in.data.z;
    let y = in.position.y - in.data.y;
    return ink(in.color, saturate(part_below(top, y) - part_below(bottom, y)), in.data.w);
}

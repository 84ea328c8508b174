// Brings the scene to the screen.

@group(0) @binding(0) var scene: texture_2d<f32>;
// 1 if the screen's format applies the sRGB curve itself.
@group(0) @binding(1) var<uniform> gamma: vec4f;

@vertex
fn cover(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(f32(index & 1), f32(index >> 1)) * 4 - 1, 0, 1);
}

@fragment
fn tone_map(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let light = textureLoad(scene, vec2u(pixel.xy), 0).rgb;
    return vec4f(pow(1 - exp(-1.4 * light), 1 / gamma.rgb), 1);
}

// One lit sphere. Each value of MATERIAL makes another pipeline.

override MATERIAL: u32 = 0;

@group(0) @binding(0) var<uniform> seconds: f32;

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) place: vec2f,
}

@vertex
fn cover(@builtin(vertex_index) index: u32) -> Corner {
    let place = vec2f(f32(index & 1), f32(index >> 1)) * 4 - 1;
    return Corner(vec4f(place, 0, 1), place * 1.1);
}

fn normal_at(place: vec2f) -> vec3f {
    let height = 1 - dot(place, place);
    if height < 0 {
        discard;
    }
    return vec3f(place, sqrt(height));
}

fn light() -> vec3f {
    return normalize(vec3f(sin(seconds) * 0.8, 0.6, 0.8));
}

fn pattern(start: vec3f) -> f32 {
    var point = start * f32(2 + MATERIAL % 5);
    for (var octave = 1u; octave <= 1 + MATERIAL % 4; octave++) {
        point += sin(point.yzx * f32(octave) + f32(MATERIAL)) / f32(octave);
    }
    return sin(point.x + point.y + point.z);
}

@fragment
fn material(corner: Corner) -> @location(0) vec4f {
    let normal = normal_at(corner.place);
    let hue = f32(MATERIAL) * 2.4 + pattern(normal) * 0.9;
    let color = pow(0.55 + 0.45 * cos(hue + vec3f(0, 2, 4)), vec3f(2));
    let shine = pow(max(dot(normal, normalize(light() + vec3f(0, 0, 1))), 0), 60);
    return vec4f(color * (0.08 + max(dot(normal, light()), 0)) + shine * 0.6, 1);
}

@fragment
fn fallback(corner: Corner) -> @location(0) vec4f {
    return vec4f(vec3f(0.03 + 0.3 * max(dot(normal_at(corner.place), light()), 0)), 1);
}

@fragment
fn bar() -> @location(0) vec4f {
    return vec4f(0.1, 0.5, 0.9, 1);
}

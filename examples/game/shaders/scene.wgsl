// Boxes in sunlight. Each value of MATERIAL makes another pipeline.

override MATERIAL: u32 = 0;

struct View {
    focus: vec2f,
    aspect: f32,
    brightness: f32,
}

struct Object {
    // The last is the angle about the vertical.
    center: vec4f,
    // The last is the opacity.
    half_size: vec4f,
}

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var<uniform> object: Object;
@group(0) @binding(2) var shadows: texture_depth_2d;
@group(0) @binding(3) var shadow_sampler: sampler_comparison;

const TO_SUN = vec3f(-0.48, 0.8, 0.36);

struct Point {
    @builtin(position) clip: vec4f,
    @location(0) world: vec3f,
    @location(1) normal: vec3f,
}

fn turned(v: vec3f) -> vec3f {
    let angle = object.center.w;
    return vec3f(v.x * cos(angle) + v.z * sin(angle), v.y, v.z * cos(angle) - v.x * sin(angle));
}

// One of the 36 corners of a box's triangles.
fn corner(index: u32) -> Point {
    let side = select(-1.0, 1.0, index / 6 % 2 == 0);
    var normal = vec3f(0);
    normal[index / 12] = 1;
    let bit = 1u << (index % 6);
    let across = select(vec2f(-1), vec2f(1), (vec2u(0x16u, 0x34u) & vec2u(bit)) != vec2u(0));
    let local = normal * side + normal.zxy * across.x * side + normal.yzx * across.y;
    let world = object.center.xyz + turned(local * object.half_size.xyz);
    return Point(vec4f(0), world, turned(normal * side));
}

fn seen_from(direction: vec3f, offset: vec3f) -> vec3f {
    let right = normalize(cross(vec3f(0, 1, 0), direction));
    return vec3f(dot(offset, right), dot(offset, cross(direction, right)), -dot(offset, direction));
}

fn in_light(world: vec3f) -> vec3f {
    return seen_from(TO_SUN, world) / vec3f(14, 14, 40) + vec3f(0, 0, 0.5);
}

@vertex
fn place(@builtin(vertex_index) index: u32) -> Point {
    var point = corner(index);
    let back = vec3f(0, 0.6, 0.8);
    let eye = seen_from(back, point.world - vec3f(view.focus.x, 0, view.focus.y) - back * 14);
    point.clip = vec4f(eye.x * 2 / view.aspect, eye.y * 2, eye.z - 0.5, eye.z);
    return point;
}

@vertex
fn place_in_light(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(in_light(corner(index).world), 1);
}

fn lit(color: vec3f, point: Point) -> vec4f {
    let light = in_light(point.world + point.normal * 0.03);
    let place = light.xy * vec2f(0.5, -0.5) + 0.5;
    let sun = textureSampleCompareLevel(shadows, shadow_sampler, place, light.z);
    let strength = 0.25 + 1.6 * sun * max(dot(point.normal, TO_SUN), 0);
    return vec4f(color * strength * view.brightness, object.half_size.w);
}

const COLORS = array(
    vec3f(0.10, 0.30, 0.06), vec3f(0.9, 0.5, 0.1), vec3f(0.2, 1.6, 2.4), vec3f(0.20, 0.10, 0.04),
    vec3f(0.04, 0.25, 0.08), vec3f(0.22, 0.40, 0.04), vec3f(0.55, 0.22, 0.03), vec3f(0.7, 0.3, 0.4),
    vec3f(0.16, 0.14, 0.20), vec3f(1.6, 0.9, 0.2), vec3f(4.0, 0.6, 3.0), vec3f(0.25, 0.22, 0.28),
    vec3f(0.12, 0.20, 0.45), vec3f(0.35, 0.15, 0.50), vec3f(0.10, 0.45, 0.45), vec3f(0.5, 0.2, 0.1),
);

@fragment
fn material(point: Point) -> @location(0) vec4f {
    var grain = point.world * f32(2 + MATERIAL % 3);
    for (var octave = 1u; octave <= 1 + MATERIAL % 4; octave++) {
        grain += sin(grain.yzx * f32(octave) + f32(MATERIAL)) / f32(octave);
    }
    var colors = COLORS;
    return lit(colors[MATERIAL] * (1 + 0.2 * sin(grain.x + grain.y + grain.z)), point);
}

// The fallback.
@fragment
fn plain(point: Point) -> @location(0) vec4f {
    return lit(vec3f(0.3), point);
}

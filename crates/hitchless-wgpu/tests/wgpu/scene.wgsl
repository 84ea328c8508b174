override RED: f32 = 0;
@id(7) override GREEN: f32 = 0;
override ALPHA: f32 = 1;

@group(0) @binding(0) var<uniform> tint: vec4f;

@vertex
fn place(@location(0) position: vec2f) -> @builtin(position) vec4f {
    return vec4f(position, 0.5, 1);
}

@fragment
fn paint() -> @location(0) vec4f {
    return vec4f(RED, GREEN, tint.b, ALPHA);
}

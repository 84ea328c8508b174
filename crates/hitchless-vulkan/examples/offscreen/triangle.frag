#version 450
// Compile with: glslangValidator -V triangle.frag -o triangle.frag.spv

layout(constant_id = 0) const bool GREY = false;
layout(constant_id = 1) const float BRIGHTNESS = 1.0;
layout(push_constant) uniform Material { vec4 tint; };
layout(location = 0) in vec4 shade;
layout(location = 0) out vec4 target;

void main() {
    target = GREY ? vec4(0.5, 0.5, 0.5, 1.0) : shade * tint * BRIGHTNESS;
}

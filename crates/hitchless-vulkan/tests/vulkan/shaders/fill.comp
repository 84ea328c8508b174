#version 450
// Writes VALUE + i to each element. The image is declared and never used.

layout(local_size_x = 4) in;
layout(constant_id = 3) const uint VALUE = 0;
layout(set = 0, binding = 0) buffer Output { uint values[]; };
layout(set = 0, binding = 5) uniform sampler2D unused;

void store(uint index) { values[index] = VALUE + index; }

void main() { store(gl_GlobalInvocationID.x); }

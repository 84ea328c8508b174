#version 450

layout(vertices = 3) out;
layout(location = 0) in vec4 shade[];
layout(location = 0) out vec4 corner[];

void main() {
    gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
    corner[gl_InvocationID] = shade[gl_InvocationID];
    gl_TessLevelOuter = float[](2.0, 2.0, 2.0, 2.0);
    gl_TessLevelInner = float[](2.0, 2.0);
}

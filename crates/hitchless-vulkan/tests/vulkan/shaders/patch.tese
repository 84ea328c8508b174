#version 450

layout(triangles) in;
layout(location = 0) in vec4 corner[];
layout(location = 0) out vec4 shade;

void main() {
    mat3x4 positions = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position);
    gl_Position = positions * gl_TessCoord;
    shade = mat3x4(corner[0], corner[1], corner[2]) * gl_TessCoord;
}

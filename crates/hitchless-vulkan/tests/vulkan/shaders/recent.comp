#version 460
#extension GL_EXT_maximal_reconvergence : require
#extension GL_EXT_shader_quad_control : require
#extension GL_KHR_compute_shader_derivatives : require
#extension GL_KHR_shader_subgroup_vote : require
// Uses three extensions that are newer than Vulkan 1.3.

layout(local_size_x = 4) in;
layout(derivative_group_linearKHR) in;
layout(set = 0, binding = 0) buffer Output { float values[]; };

void main() [[maximally_reconverges]] {
    float slope = dFdx(values[gl_LocalInvocationIndex]);
    values[gl_LocalInvocationIndex] = subgroupQuadAll(slope > 0.0) ? slope : 0.0;
}

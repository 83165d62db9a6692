#ifndef JOINTS_GLSL
#define JOINTS_GLSL

// For a vertex shader that does its own skinning. One that reads these gets its mesh morphed, and not yet skinned.

#include <vertex.glsl>

// A vertex with more joints than the shader reads keeps its largest weights, scaled to add up to 1.
layout(location = 12) in uvec4 in_joints;
layout(location = 13) in vec4 in_weights;
layout(location = 14) in uvec4 in_more_joints;
layout(location = 15) in vec4 in_more_weights;

// A joint's matrix, as a stretch and then a rigid motion (Kavan and others, 2008).
struct DualQuaternion {
    vec4 real;
    vec4 dual;
    mat3 stretch;
};

layout(set = 3, binding = 0) readonly buffer Matrices { mat4 joint_matrices[]; };
layout(set = 3, binding = 1) readonly buffer DualQuaternions { DualQuaternion joint_dual_quaternions[]; };

#endif

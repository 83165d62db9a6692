#ifndef VERTEX_GLSL
#define VERTEX_GLSL

#include <frame.glsl>

// Only the inputs that a shader reads are computed, uploaded and bound.
layout(location = 0) in vec3 in_position;
layout(location = 1) in vec3 in_normal;
layout(location = 2) in vec2 in_uv;          // of the albedo map
layout(location = 3) in vec4 in_color;
layout(location = 4) in vec4 in_tangent;     // w is the bitangent's sign
layout(location = 5) in vec2 in_normal_uv;   // of the normal map

// Per instance: the rows of the model matrix, then the columns of its inverse-transpose.
layout(location = 6) in vec4 in_model_x;
layout(location = 7) in vec4 in_model_y;
layout(location = 8) in vec4 in_model_z;
layout(location = 9) in vec4 in_normal_x;    // w is -1 for a mirrored instance, else 1
layout(location = 10) in vec4 in_normal_y;
layout(location = 11) in vec4 in_normal_z;

// Passes that share a depth buffer must agree on depth to the last bit.
invariant gl_Position;

vec3 by_model_matrix(vec4 v) {
    return vec3(dot(in_model_x, v), dot(in_model_y, v), dot(in_model_z, v));
}

vec3 world_position(vec3 position) {
    return by_model_matrix(vec4(position, 1.0));
}

// A direction has w = 0, so that translation leaves it alone.
vec3 world_direction(vec3 direction) {
    return by_model_matrix(vec4(direction, 0.0));
}

// Only the inverse-transpose keeps a normal at right angles to a stretched surface.
vec3 world_normal(vec3 normal) {
    return unit(mat3(in_normal_x.xyz, in_normal_y.xyz, in_normal_z.xyz) * normal);
}

float instance_handedness() {
    return in_normal_x.w;
}

// A tangent lies in the surface, so it takes the model matrix. Mirroring flips its sign.
vec4 world_tangent(vec4 tangent) {
    return vec4(unit(world_direction(tangent.xyz)), tangent.w * instance_handedness());
}

vec4 clip_position(vec3 world) {
    return frame.view_projection * vec4(world, 1.0);
}

#endif

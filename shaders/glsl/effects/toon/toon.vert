#version 450

#include <vertex.glsl>

layout(constant_id = 0) const int STAGE = STAGE_FRAGMENT;

layout(location = 0) out vec4 v_shading;   // per fragment: the normal in xyz; per vertex: i in w
layout(location = 1) out vec3 v_position;

void main() {
    vec3 position = world_position(in_position);
    vec3 normal = world_normal(in_normal);
    gl_Position = clip_position(position);
    if (STAGE == STAGE_VERTEX) {
        v_shading = vec4(0.0, 0.0, 0.0, dot(normal, light_direction(position)));
    } else {
        v_shading = vec4(normal, 0.0);
        if (POINT_LIGHT) {
            v_position = position;
        }
    }
}

#version 450

#include <vertex.glsl>

layout(constant_id = 0) const int STAGE = STAGE_FRAGMENT;

layout(location = 0) out vec3 v_normal;
layout(location = 1) out vec3 v_position;
layout(location = 2) out float v_intensity;

void main() {
    vec3 position = world_position(in_position);
    vec3 normal = world_normal(in_normal);
    gl_Position = clip_position(position);
    if (STAGE == STAGE_VERTEX) {
        v_intensity = dot(normal, light_direction(position));
    } else {
        v_normal = normal;
        if (POINT_LIGHT) {
            v_position = position;
        }
    }
}

#version 450

#include <vertex.glsl>
#include "opacity.glsl"

layout(location = 0) out vec3 v_normal;
layout(location = 1) out vec3 v_position;
layout(location = 2) out float v_opacity;

void main() {
    vec3 position = world_position(in_position);
    vec3 normal = world_normal(in_normal);
    gl_Position = clip_position(position);
    if (STAGE == STAGE_VERTEX) {
        v_opacity = opacity(normal, position);
    } else {
        v_normal = normal;
        v_position = position;
    }
}

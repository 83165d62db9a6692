#version 450

#include "wave.glsl"

layout(location = 0) out vec3 v_normal;
layout(location = 1) out vec3 v_position;

void main() {
    vec3 position = world_position(in_position);
    vec3 normal = world_normal(in_normal);
    displace(position, normal);
    gl_Position = clip_position(position);
    v_normal = normal;
    v_position = position;
}

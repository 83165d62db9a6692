#version 450

// Declares v_normal, v_position, v_uv, frame, material, albedo_map, normal_map and a few helpers.
#include <standard.glsl>

// EDGE_HARD and EDGE_SOFT come from the choice in effect.toml.
layout(constant_id = 0) const int EDGE = EDGE_HARD;

// Colours arrive in linear light.
layout(set = 1, binding = 0) uniform Params {
    vec3 color;
    float stripes;
} params;

layout(location = 0) out vec4 out_color;

void main() {
    float lit = (0.5 + 0.5 * dot(surface_normal(), light_direction(v_position))) * params.stripes;
    float stepped = floor(lit) + (EDGE == EDGE_SOFT ? smoothstep(0.0, 1.0, fract(lit)) : 0.5);
    float shade = stepped / params.stripes;
    out_color = vec4(params.color * shade * shade, 1.0);
}

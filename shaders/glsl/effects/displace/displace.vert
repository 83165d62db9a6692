#version 450

#include <stitched.glsl>
#include "shared.glsl"

layout(location = 0) out Corner corner;

void main() {
    corner = Corner(world_position(in_position), world_normal(in_normal), world_tangent(in_tangent),
                    vec4(in_uv, in_normal_uv), in_color, world_direction(in_push), in_corner_uv, in_edge_uvs);
}

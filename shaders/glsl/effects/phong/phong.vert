#version 450

#include <phong.glsl>
#include <vertex.glsl>

layout(location = 0) out vec3 v_normal;
layout(location = 1) out vec3 v_position;
layout(location = 2) out vec2 v_uv;
layout(location = 3) out vec4 v_color;
layout(location = 4) out vec4 v_lit;

void main() {
    vec3 position = world_position(in_position);
    vec3 normal = world_normal(in_normal);
    gl_Position = clip_position(position);
    if (STAGE == STAGE_VERTEX) {
        v_lit = phong_terms_of_both_sides(normal, position);
    } else {
        v_normal = normal;
        v_position = position;
    }
    if (HAS_ALBEDO_MAP) {
        v_uv = transformed_uv(in_uv);
    }
    if (HAS_VERTEX_COLORS) {
        v_color = in_color;
    }
}

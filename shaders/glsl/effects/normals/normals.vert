#version 450

#include <vertex.glsl>

layout(constant_id = 0) const int SPACE = SPACE_WORLD;
layout(constant_id = 1) const int MATRIX = MATRIX_NORMAL;

layout(location = 0) out vec3 v_normal;
#ifdef FRAGMENT_READS_4
layout(location = 4) out vec4 v_tangent;
layout(location = 5) out vec2 v_normal_uv;
#endif

// The view matrix only turns and moves, so it is its own inverse-transpose for directions.
vec3 in_chosen_space(vec3 world) {
    return SPACE == SPACE_VIEW ? mat3(frame.view) * world : world;
}

void main() {
    gl_Position = clip_position(world_position(in_position));
    vec3 normal = MATRIX == MATRIX_NORMAL ? world_normal(in_normal) : unit(world_direction(in_normal));
    v_normal = SPACE == SPACE_OBJECT ? in_normal : in_chosen_space(normal);
#ifdef FRAGMENT_READS_4
    vec4 tangent = world_tangent(in_tangent);
    v_tangent = SPACE == SPACE_OBJECT ? in_tangent : vec4(in_chosen_space(tangent.xyz), tangent.w);
    v_normal_uv = in_normal_uv;
#endif
}

#version 450

#include <phong.glsl>
#include <vertex.glsl>

// Per fragment: the normal. Per vertex: the light on both sides.
layout(location = 0) out vec4 v_shading;
layout(location = 1) out vec3 v_position;
#ifdef FRAGMENT_READS_2
layout(location = 2) out vec2 v_uv;
#endif
#ifdef FRAGMENT_READS_3
layout(location = 3) out vec4 v_color;
#endif

void main() {
    vec3 position = world_position(in_position);
    vec3 normal = world_normal(in_normal);
    gl_Position = clip_position(position);
    if (STAGE == STAGE_VERTEX) {
        v_shading = phong_terms_of_both_sides(normal, position);
    } else {
        v_shading = vec4(normal, 0.0);
        v_position = position;
    }
#ifdef FRAGMENT_READS_2
    if (HAS_ALBEDO_MAP) {
        v_uv = transformed_uv(in_uv);
    }
#endif
#ifdef FRAGMENT_READS_3
    if (HAS_VERTEX_COLORS) {
        v_color = in_color;
    }
#endif
}

#version 450
// The vertex shader of a pass that names none. It writes only what the fragment shader reads:
// normlab defines FRAGMENT_READS_n for each location n among that shader's inputs.

#include <vertex.glsl>

#ifdef FRAGMENT_READS_0
layout(location = 0) out vec3 v_normal;
#endif
#ifdef FRAGMENT_READS_1
layout(location = 1) out vec3 v_position;
#endif
#ifdef FRAGMENT_READS_2
layout(location = 2) out vec2 v_uv;
#endif
#ifdef FRAGMENT_READS_3
layout(location = 3) out vec4 v_color;
#endif
#ifdef FRAGMENT_READS_4
layout(location = 4) out vec4 v_tangent;
#endif
#ifdef FRAGMENT_READS_5
layout(location = 5) out vec2 v_normal_uv;
#endif

void main() {
    vec3 position = world_position(in_position);
    gl_Position = clip_position(position);
#ifdef FRAGMENT_READS_0
    v_normal = world_normal(in_normal);
#endif
#ifdef FRAGMENT_READS_1
    v_position = position;
#endif
#ifdef FRAGMENT_READS_2
    v_uv = in_uv;
#endif
#ifdef FRAGMENT_READS_3
    v_color = in_color;
#endif
#ifdef FRAGMENT_READS_4
    v_tangent = world_tangent(in_tangent);
#endif
#ifdef FRAGMENT_READS_5
    v_normal_uv = in_normal_uv;
#endif
}

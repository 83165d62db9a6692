#version 450
// The vertex shader of normal and parallax mapping. The effect declares a choice `space`.

#include <material.glsl>
#include <tangent_frame.glsl>
#include <vertex.glsl>

layout(constant_id = 10) const int SPACE = 0;

layout(location = 0) out vec4 v_uvs;   // of the albedo map, then of the normal map
layout(location = 1) out vec4 v_color;
layout(location = 2) out vec3 v_to_eye;
layout(location = 3) out vec3 v_to_light;
layout(location = 4) out vec3 v_normal;
layout(location = 5) out vec4 v_tangent;

void main() {
    vec3 position = world_position(in_position);
    gl_Position = clip_position(position);
    v_uvs = vec4(in_uv, in_normal_uv);
    if (HAS_VERTEX_COLORS) {
        v_color = in_color;
    }

    vec3 normal = world_normal(in_normal);
    vec4 tangent = world_tangent(in_tangent);
    if (SPACE == SPACE_TANGENT) {
        // Bring the eye and the light to the map, and no fragment needs the frame.
        mat3 tbn = tangent_frame(normal, tangent);
        v_to_eye = toward_eye(position) * tbn;
        v_to_light = toward_light(position) * tbn;
    } else {
        v_to_eye = toward_eye(position);
        v_to_light = toward_light(position);
        v_normal = normal;
        v_tangent = tangent;
    }
}

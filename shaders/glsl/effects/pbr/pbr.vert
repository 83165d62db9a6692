#version 450

#include <physical.glsl>
#include <vertex.glsl>

// In glTF, each map may have UVs of its own.
layout(location = 12) in vec2 in_metal_rough_uv;
layout(location = 13) in vec2 in_occlusion_uv;
layout(location = 14) in vec2 in_emission_uv;

layout(location = 0) out vec3 v_normal;
layout(location = 1) out vec3 v_position;
layout(location = 2) out vec2 v_uv;
layout(location = 3) out vec4 v_color;
layout(location = 4) out vec4 v_tangent;
layout(location = 5) out vec2 v_normal_uv;
layout(location = 6) out vec2 v_metal_rough_uv;
layout(location = 7) out vec2 v_occlusion_uv;
layout(location = 8) out vec2 v_emission_uv;

void main() {
    v_position = world_position(in_position);
    gl_Position = clip_position(v_position);
    v_normal = world_normal(in_normal);
    v_uv = HAS_ALBEDO_MAP ? in_uv : vec2(0.0);
    v_color = in_color;
    if (HAS_NORMAL_MAP) {
        v_tangent = world_tangent(in_tangent);
        v_normal_uv = in_normal_uv;
    }
    v_metal_rough_uv = in_metal_rough_uv;
    v_occlusion_uv = in_occlusion_uv;
    v_emission_uv = in_emission_uv;
}

#version 450

#include <lighting.glsl>
#include <standard.glsl>
#include <tangent_frame.glsl>

layout(location = 0) out vec4 out_color;

void main() {
    vec3 in_map = decode_normal(texture(normal_map, v_normal_uv).xyz, material.normal_scale);
    out_color = vec4(normal_as_color(tangent_frame(v_normal, v_tangent) * in_map * FACE_SIGN), 1.0);
}

#version 450

#include <output.glsl>
#include <phong.glsl>

layout(location = 0) in vec4 v_shading;
layout(location = 1) in vec3 v_position;
layout(location = 2) in vec2 v_uv;
layout(location = 3) in vec4 v_color;

void main() {
    vec4 albedo = material.color;
    if (HAS_ALBEDO_MAP) {
        albedo *= texture(albedo_map, v_uv);
    }
    if (HAS_VERTEX_COLORS) {
        albedo *= v_color;
    }
    vec2 lit = STAGE == STAGE_VERTEX ? (FACE_SIGN > 0.0 ? v_shading.xy : v_shading.zw)
                                     : phong_terms(unit(v_shading.xyz) * FACE_SIGN, v_position);
    write_color(vec4(albedo.rgb * lit.x + lit.y, albedo.a), phong.alpha);
}

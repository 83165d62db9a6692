#version 450

#include <output.glsl>
#include <phong.glsl>

layout(constant_id = 20) const int NORMALS = NORMALS_FORWARD;
layout(constant_id = 21) const int SHOW = SHOW_LIT;

layout(location = 0) in vec3 v_normal;
layout(location = 1) in vec3 v_position;
layout(location = 2) in vec2 v_uv;
layout(location = 3) in vec4 v_lit;

void main() {
    // Screen y runs down, so this order of the cross product faces the viewer.
    vec3 n = NORMALS == NORMALS_DERIVATIVE ? unit(cross(dFdy(v_position), dFdx(v_position)))
                                           : unit(v_normal) * FACE_SIGN;
    if (SHOW == SHOW_NORMALS) {
        write_color(vec4(normal_as_color(n), 1.0), phong.alpha);
        return;
    }
    // A vertex has no screen-space derivatives to light with.
    bool per_vertex = STAGE == STAGE_VERTEX && NORMALS != NORMALS_DERIVATIVE;
    vec2 lit = per_vertex ? (FACE_SIGN > 0.0 ? v_lit.xy : v_lit.zw) : phong_terms(n, v_position);
    vec4 albedo = material.color * texture(albedo_map, v_uv);
    write_color(vec4(albedo.rgb * lit.x + lit.y, albedo.a), phong.alpha);
}

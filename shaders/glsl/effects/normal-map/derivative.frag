#version 450
// Normal mapping with no tangents in the mesh (Schüler, 2013).

#include <standard.glsl>

#include "detail.glsl"

// The tangent is the direction in which the position moves as u grows and v stays.
vec4 derived_tangent() {
    vec3 position_dx = dFdx(v_position);
    vec3 position_dy = dFdy(v_position);
    vec2 uv_dx = dFdx(v_normal_uv);
    vec2 uv_dy = dFdy(v_normal_uv);
    // Only the sign of the determinant matters, since the lengths are normalised away.
    float orientation = uv_dx.x * uv_dy.y - uv_dx.y * uv_dy.x < 0.0 ? -1.0 : 1.0;
    vec3 along_u = unit((position_dx * uv_dy.y - position_dy * uv_dx.y) * orientation);
    vec3 along_v = (position_dy * uv_dx.x - position_dx * uv_dy.x) * orientation;
    // B points toward smaller v. Mirrored UVs turn it over.
    return vec4(along_u, dot(cross(v_normal, along_u), along_v) < 0.0 ? 1.0 : -1.0);
}

void main() {
    vec4 albedo = HAS_ALBEDO_MAP ? texture(albedo_map, v_uv) : vec4(1.0);
    vec3 n = tangent_frame(v_normal, derived_tangent()) * map_normal(v_normal_uv) * FACE_SIGN;
    write_lit(albedo, v_color, n, light_direction(v_position), unit(toward_eye(v_position)), 1.0);
}

#version 450
// The maps are projected along X, Y and Z, and blended by how squarely the surface faces each
// (Geiss, 2007).

#include <standard.glsl>

#include "detail.glsl"
#include "projections.glsl"

void main() {
    vec3 normal = unit(v_normal);
    vec3 weights = normal * normal * normal * normal;
    weights /= max(weights.x + weights.y + weights.z, 1e-20);

    vec4 albedo = vec4(0.0);
    vec3 n = vec3(0.0);
    for (int axis = 0; axis < 3; axis++) {
        vec3 right = right_of(axis, normal);
        vec2 uv = projected(v_position, axis, right);
        albedo += weights[axis] * (HAS_ALBEDO_MAP ? texture(albedo_map, uv) : vec4(1.0));
        // Each projection has a frame around the surface's normal, so a flat map gives that back (Golus, 2017).
        n += weights[axis] * (tangent_frame(normal, vec4(right, 1.0)) * map_normal(uv));
    }
    write_lit(albedo, v_color, unit(n) * FACE_SIGN, light_direction(v_position), unit(toward_eye(v_position)), 1.0);
}

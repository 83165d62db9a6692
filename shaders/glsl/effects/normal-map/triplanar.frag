#version 450
// The maps are projected along X, Y and Z, and blended by how squarely the surface faces each
// (Geiss, 2007). One repeat spans the model's radius.

#include <standard.glsl>

#include "detail.glsl"

// The texture's right and up, for a viewer on the positive side of each axis.
const vec3 RIGHT[3] = {vec3(0, 0, -1), vec3(1, 0, 0), vec3(1, 0, 0)};
const vec3 UP[3] = {vec3(0, 1, 0), vec3(0, 0, -1), vec3(0, 1, 0)};

void main() {
    vec3 normal = unit(v_normal);
    vec3 weights = normal * normal * normal * normal;
    weights /= max(weights.x + weights.y + weights.z, 1e-20);

    vec4 albedo = vec4(0.0);
    vec3 n = vec3(0.0);
    for (int axis = 0; axis < 3; axis++) {
        // From the other side the image would be mirrored.
        vec3 right = normal[axis] < 0.0 ? -RIGHT[axis] : RIGHT[axis];
        vec2 uv = vec2(dot(v_position, right), -dot(v_position, UP[axis]));
        albedo += weights[axis] * (HAS_ALBEDO_MAP ? texture(albedo_map, uv) : vec4(1.0));
        // Each projection has a frame around the surface's normal, so a flat map gives that back (Golus, 2017).
        n += weights[axis] * (tangent_frame(normal, vec4(right, 1.0)) * map_normal(uv));
    }
    write_lit(albedo, v_color, unit(n) * FACE_SIGN, light_direction(v_position), unit(toward_eye(v_position)), 1.0);
}

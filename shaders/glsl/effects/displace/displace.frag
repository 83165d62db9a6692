#version 450

#include <mapped_light.glsl>
#include <sides.glsl>
#include <tangent_frame.glsl>
#include "shared.glsl"

layout(constant_id = 1) const int NORMALS = NORMALS_HEIGHT;

layout(location = 0) in vec3 v_normal;
layout(location = 1) in vec3 v_position;
layout(location = 2) in vec4 v_uvs;
layout(location = 3) in vec4 v_color;
layout(location = 4) in vec4 v_tangent;

// A central difference.
float slope(vec2 step) {
    return (texture(normal_map, v_uvs.zw + step).a - texture(normal_map, v_uvs.zw - step).a) / (2.0 * (step.x + step.y));
}

// In tangent space, where B runs against v.
vec3 from_heights() {
    // A step is a texel, or half a pixel where that is more.
    vec2 step = max(1.0 / vec2(textureSize(normal_map, 0)), 0.5 * fwidth(v_uvs.zw));
    vec2 slopes = vec2(-slope(vec2(step.x, 0.0)), slope(vec2(0.0, step.y)));
    return unit(vec3(params.bump * mapped.strength * slopes, 1.0));
}

void main() {
    vec3 n;
    if (NORMALS == NORMALS_FACES) {
        n = unit(cross(dFdy(v_position), dFdx(v_position)));
    } else {
        n = NORMALS == NORMALS_MAP ? decode_normal(texture(normal_map, v_uvs.zw).xyz, map_strength()) : from_heights();
        n = tangent_frame(v_normal, v_tangent) * n * FACE_SIGN;
    }
    vec4 albedo = HAS_ALBEDO_MAP ? texture(albedo_map, v_uvs.xy) : vec4(1.0);
    write_lit(albedo, v_color, n, light_direction(v_position), unit(toward_eye(v_position)), 1.0);
}

#version 450

#include <frame.glsl>
#include <sides.glsl>

layout(constant_id = 0) const int STAGE = STAGE_FRAGMENT;
layout(constant_id = 1) const bool NORMALIZE = true;
layout(constant_id = 2) const bool SMOOTH = false;

layout(set = 1, binding = 0) uniform Params {
    vec3 color_1;
    float threshold_1;
    vec3 color_2;
    float threshold_2;
    vec3 color_3;
    float threshold_3;
    vec3 color_4;
} params;

layout(location = 0) in vec4 v_shading;   // per fragment: the normal in xyz; per vertex: i in w
layout(location = 1) in vec3 v_position;
layout(location = 0) out vec4 out_color;

// The dot product is linear. So without normalising, interpolating N and then taking N·L is the
// same as interpolating N·L: the per-vertex image at the per-fragment price.
float intensity() {
    if (STAGE == STAGE_VERTEX) {
        return v_shading.w;
    }
    return dot(NORMALIZE ? unit(v_shading.xyz) : v_shading.xyz, light_direction(v_position));
}

// `change` is how much i changes across this pixel.
vec3 band(vec3 below, vec3 above, float i, float threshold, float change) {
    if (SMOOTH) {
        return mix(below, above, clamp((i - threshold) / change + 0.5, 0.0, 1.0));
    }
    return i > threshold ? above : below;
}

void main() {
    float i = intensity() * FACE_SIGN;
    // i is constant across a flat face, and the division needs more than 0.
    float change = SMOOTH ? max(length(vec2(dFdx(i), dFdy(i))), 1e-6) : 0.0;
    vec3 color = band(params.color_4, params.color_3, i, params.threshold_3, change);
    color = band(color, params.color_2, i, params.threshold_2, change);
    color = band(color, params.color_1, i, params.threshold_1, change);
    out_color = vec4(color, 1.0);
}

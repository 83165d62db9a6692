#version 450

#include <lighting.glsl>

#include "gbuffer.glsl"

layout(constant_id = 1) const int SHOW = SHOW_LIT;

layout(set = 1, binding = 0) uniform Params {
    int outline;
} params;

layout(location = 0) flat in vec4 v_lens;
layout(location = 0) out vec4 out_color;

// Whether a silhouette or a crease lies between two neighbours (Saito and Takahashi, 1990).
bool is_step(ivec2 a, ivec2 b) {
    const float CREASE_COSINE = 0.866;
    const float GAP_IN_PIXELS = 3.0;
    if (depth_at(a) == 0.0 || depth_at(b) == 0.0) {
        return depth_at(a) != depth_at(b);
    }
    vec3 normal = normal_at(a, v_lens);
    vec3 place = in_view(a, v_lens);
    // Measured from the surface's own plane, so that a steep slope is no gap.
    float gap = abs(dot(mat3(frame.view) * normal, in_view(b, v_lens) - place));
    float pixel = frame.pixel * (frame.eye.w == 0.0 ? 1.0 : -place.z);
    return dot(normal, normal_at(b, v_lens)) < CREASE_COSINE || gap > GAP_IN_PIXELS * pixel;
}

// Looks for a step on a line through the pixel, in four directions.
bool is_outline(ivec2 pixel) {
    const ivec2 DIRECTIONS[4] = {ivec2(1, 0), ivec2(0, 1), ivec2(1, 1), ivec2(-1, 1)};
    // The image may be supersampled.
    float width = float(params.outline * textureSize(stored_depth, 0).x) / frame.viewport.x;
    for (int d = 0; d < 4; d++) {
        int steps = int(width / length(vec2(DIRECTIONS[d])) + 0.01);
        for (int i = -(steps / 2); i < steps - steps / 2; i++) {
            if (is_step(pixel + i * DIRECTIONS[d], pixel + (i + 1) * DIRECTIONS[d])) {
                return true;
            }
        }
    }
    return false;
}

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    if (params.outline > 0 && is_outline(pixel)) {
        out_color = vec4(0.0, 0.0, 0.0, 1.0);
        return;
    }
    if (depth_at(pixel) == 0.0) {
        discard;
    }
    vec3 n = normal_at(pixel, v_lens);
    vec3 position = (in_view(pixel, v_lens) - frame.view[3].xyz) * mat3(frame.view);
    out_color = vec4(SHOW == SHOW_NORMALS ? normal_as_color(n) : plain_lighting(vec3(0.7), n, position), 1.0);
}

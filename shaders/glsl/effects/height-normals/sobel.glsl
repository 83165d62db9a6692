// What the fragment and the compute shader have in common.

#include "params.glsl"

layout(set = 1, binding = 1) uniform sampler2D heights;

float height_at(ivec2 pixel) {
    return texelFetch(heights, clamp(pixel, ivec2(0), textureSize(heights, 0) - 1), 0).r;
}

// `h` has the heights around a pixel, by row and then by column (Sobel and Feldman, 1968).
vec4 encoded_normal(float h[3][3]) {
    float rightward = (h[0][2] + 2.0 * h[1][2] + h[2][2]) - (h[0][0] + 2.0 * h[1][0] + h[2][0]);
    float upward = (h[0][0] + 2.0 * h[0][1] + h[0][2]) - (h[2][0] + 2.0 * h[2][1] + h[2][2]);
    float pixels_in_a_tile = float(textureSize(heights, 0).y) / params.tiles;
    vec2 slope = vec2(rightward, upward) / 8.0 * params.bump * pixels_in_a_tile;
    return vec4(normalize(vec3(-slope, 1.0)) * 0.5 + 0.5, 1.0);
}

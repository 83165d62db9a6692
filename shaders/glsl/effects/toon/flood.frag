#version 450

// One step of jump flooding (Rong and Tan, 2006). Each pixel asks nine others, STEP apart, for their nearest pixel of
// the model, and keeps the best. The steps halve, so n of them reach 2ⁿ − 1 pixels.

#include <frame.glsl>

layout(set = 1, binding = 0) uniform usampler2D nearest;
layout(location = 0) out uvec2 out_nearest;

void main() {
    ivec2 size = textureSize(nearest, 0);
    // A supersampled image has several pixels for each of the final one's.
    int step = STEP * int(round(float(size.x) / frame.viewport.x));
    float least = 1e30;
    out_nearest = uvec2(0);
    for (int i = 0; i < 9; i++) {
        ivec2 other = clamp(ivec2(gl_FragCoord.xy) + step * ivec2(i % 3 - 1, i / 3 - 1), ivec2(0), size - 1);
        uvec2 found = texelFetch(nearest, other, 0).xy;
        vec2 gap = vec2(found) - 0.5 - gl_FragCoord.xy;
        if (found.x != 0u && dot(gap, gap) < least) {
            least = dot(gap, gap);
            out_nearest = found;
        }
    }
}

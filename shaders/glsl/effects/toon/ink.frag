#version 450

// Inks all that is near the model. The model is drawn over it afterwards, so no gap shows at its antialiased edge.

#include <frame.glsl>

layout(set = 1, binding = 0) uniform usampler2D even;
layout(set = 1, binding = 1) uniform Ink {
    vec3 outline_color;
    float outline;
} ink;

layout(location = 0) out vec4 out_color;

void main() {
    uvec2 found = texelFetch(even, ivec2(gl_FragCoord.xy), 0).xy;
    float width = ink.outline * float(textureSize(even, 0).x) / frame.viewport.x;
    // The silhouette lies half a pixel from that pixel's centre, and this one reaches half a pixel toward it.
    float covered = clamp(width + 1.0 - distance(vec2(found) - 0.5, gl_FragCoord.xy), 0.0, 1.0);
    out_color = vec4(ink.outline_color, found.x == 0u ? 0.0 : covered);
}

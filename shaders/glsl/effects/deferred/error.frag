#version 450

#include "gbuffer.glsl"

layout(set = 3, binding = 2) uniform sampler2D exact;

layout(location = 0) flat in vec4 v_lens;
layout(location = 0) out vec4 out_color;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    if (depth_at(pixel) == 0.0) {
        discard;
    }
    // A small angle equals its chord, which is far more exact than acos() of a dot product.
    float angle = distance(normal_at(pixel, v_lens), from_octahedron(texelFetch(exact, pixel, 0).xy));
    out_color = vec4(vec3(degrees(angle)), 1.0);
}

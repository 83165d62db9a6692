#version 450

#include <standard.glsl>

#include "gbuffer.glsl"
#include "lens.glsl"

layout(location = 0) out vec4 out_color;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    // A small angle equals its chord, which is far more exact than acos() of a dot product.
    float angle = distance(normal_at(pixel, lens()), surface_normal());
    // Under MSAA, a triangle may touch a pixel whose centre it misses, where nothing is stored.
    out_color = vec4(vec3(depth_at(pixel) == 0.0 ? 0.0 : degrees(angle)), 1.0);
}

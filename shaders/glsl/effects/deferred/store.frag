#version 450

#include <standard.glsl>

#include "encoding.glsl"

layout(location = 0) out vec4 out_normal;

void main() {
    out_normal = ENCODING == ENCODING_DEPTH ? vec4(0.0) : vec4(encode(surface_normal()), 1.0);
}

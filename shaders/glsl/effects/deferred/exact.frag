#version 450
// The true normal, to within 0.004°. That is one level of the image of errors.

#include <standard.glsl>

#include "encoding.glsl"

layout(location = 0) out vec2 out_normal;

void main() {
    out_normal = to_octahedron(surface_normal());
}

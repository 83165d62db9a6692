#version 450

#include "lens.glsl"

layout(location = 0) flat out vec4 v_lens;

void main() {
    // One triangle that covers the picture.
    gl_Position = vec4(vec2(gl_VertexIndex & 2, (gl_VertexIndex & 1) * 2) * 2.0 - 1.0, 0.5, 1.0);
    v_lens = lens();
}

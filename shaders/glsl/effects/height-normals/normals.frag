#version 450
// The rasteriser gives each invocation its pixel, and stores its result.

#include "sobel.glsl"

layout(location = 0) out vec4 out_normal;

void main() {
    float h[3][3];
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            h[row][column] = height_at(ivec2(gl_FragCoord.xy) + ivec2(column - 1, row - 1));
        }
    }
    out_normal = encoded_normal(h);
}

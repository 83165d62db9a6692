#version 450

// Each pixel of the model is its own nearest. Places count from 1, so that the cleared 0 means none.

layout(location = 0) out uvec2 out_nearest;

void main() {
    out_nearest = uvec2(gl_FragCoord.xy) + 1u;
}

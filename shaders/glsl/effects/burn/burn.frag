#version 450
// Each turn needs the one before, and the colour needs the last, so no compiler can skip any.

layout(set = 1, binding = 0) uniform Params {
    int iterations;
} params;

layout(location = 2) in vec2 v_uv;
layout(location = 0) out vec4 out_color;

void main() {
    vec2 p = v_uv;
    for (int i = 0; i < params.iterations; i++) {
        p.x += 0.004 * sin(9.0 * p.y);
        p.y += 0.004 * sin(9.0 * p.x);
    }
    out_color = vec4(p, 0.5, 1.0);
}

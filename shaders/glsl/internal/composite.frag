#version 450
// Lays the translucent surfaces over the opaque ones. See output.glsl.

layout(set = 0, binding = 0) uniform sampler2D color_sum;   // alpha is what shows through
layout(set = 0, binding = 1) uniform sampler2D weight_sum;

layout(location = 0) out vec4 out_color;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    // Very many layers could overflow a 16-bit float, and infinity over infinity is NaN.
    vec4 sum = min(texelFetch(color_sum, pixel, 0), 65504.0);
    float weight = clamp(texelFetch(weight_sum, pixel, 0).r, 1e-5, 65504.0);
    out_color = vec4(sum.rgb / weight, 1.0 - sum.a);
}

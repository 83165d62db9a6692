#version 450

#include <standard.glsl>

layout(set = 1, binding = 0) uniform Params {
    vec3 color;
    float exponent;
    float rejection;
} params;

layout(location = 0) out vec4 out_color;

void main() {
    float facing = clamp(dot(surface_normal(), unit(toward_eye(v_position))), 0.0, 1.0);
    float glow = safe_pow(1.0 - facing, params.exponent);
    out_color = vec4(params.color * (glow < params.rejection ? 0.0 : glow), 1.0);
}

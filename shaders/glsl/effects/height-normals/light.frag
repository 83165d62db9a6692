#version 450

#include <frame.glsl>

layout(constant_id = 1) const int SHOW = SHOW_LIT;
layout(set = 1, binding = 1) uniform sampler2D normals;

layout(location = 0) out vec4 out_color;

void main() {
    vec3 encoded = texelFetch(normals, ivec2(gl_FragCoord.xy), 0).rgb;
    float diffuse = max(dot(unit(encoded * 2.0 - 1.0), unit(frame.light.xyz)), 0.0);
    out_color = vec4(SHOW == SHOW_NORMALS ? encoded : vec3(0.7 * (0.1 + 0.8 * diffuse)), 1.0);
}

#version 450

#include <lighting.glsl>
#include <standard.glsl>

layout(constant_id = 2) const int SHOW = SHOW_LIT;

layout(location = 0) out vec4 out_color;

void main() {
    vec3 n = surface_normal();
    out_color = vec4(SHOW == SHOW_NORMALS ? normal_as_color(n) : plain_lighting(vec3(0.8, 0.5, 0.35), n, v_position), 1.0);
}

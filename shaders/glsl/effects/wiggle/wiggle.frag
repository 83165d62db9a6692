#version 450

#include <lighting.glsl>
#include <standard.glsl>

layout(constant_id = 1) const int SHOW = SHOW_LIT;

layout(location = 0) out vec4 out_color;

void main() {
    vec3 n = surface_normal();
    out_color = vec4(SHOW == SHOW_NORMALS ? normal_as_color(n) : plain_lighting(vec3(0.2, 0.55, 0.45), n, v_position), 1.0);
}

#version 450

#include <lighting.glsl>
#include <standard.glsl>

layout(location = 0) out vec4 out_color;

void main() {
    out_color = vec4(plain_lighting(vec3(0.6), surface_normal(), v_position), 1.0);
}

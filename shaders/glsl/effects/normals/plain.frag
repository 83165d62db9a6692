#version 450

#include <lighting.glsl>
#include <standard.glsl>

layout(location = 0) out vec4 out_color;

void main() {
    out_color = vec4(normal_as_color(surface_normal()), 1.0);
}

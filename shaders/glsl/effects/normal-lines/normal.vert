#version 450

#include <line.glsl>

layout(set = 1, binding = 0) uniform Params {
    float LENGTH;   // in capitals, because GLSL keeps .length for itself
} params;

void main() {
    vec3 position = world_position(in_position);
    write_line_vertex(position, position + params.LENGTH * world_normal(in_normal), NORMAL_LINE_COLOR);
}

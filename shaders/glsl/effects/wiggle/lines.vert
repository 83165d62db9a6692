#version 450
// For --normal-lines.

#include <line.glsl>
#include "wave.glsl"

void main() {
    vec3 position = world_position(in_position);
    vec3 normal = world_normal(in_normal);
    displace(position, normal);
    write_line_vertex(position, position + 0.06 * normal, NORMAL_LINE_COLOR);
}

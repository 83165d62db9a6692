#version 450

#include <line.glsl>
#include <tangent_frame.glsl>

layout(set = 1, binding = 0) uniform Params {
    float LENGTH;   // in capitals, because GLSL keeps .length for itself
} params;

void main() {
    const vec3 COLORS[3] = {vec3(1.0, 0.05, 0.05), vec3(0.05, 0.8, 0.05), NORMAL_LINE_COLOR};
    int axis = gl_VertexIndex / 6;
    mat3 tbn = tangent_frame(world_normal(in_normal), world_tangent(in_tangent));
    // T and B lie in the surface. A small lift keeps it from hiding them.
    vec3 position = world_position(in_position) + 0.02 * params.LENGTH * tbn[2];
    write_line_vertex(position, position + params.LENGTH * tbn[axis], COLORS[axis]);
}

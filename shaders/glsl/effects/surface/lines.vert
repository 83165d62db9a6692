#version 450
// For --normal-lines. A line at each of the grid's vertices would hide the surface.

#include <line.glsl>
#include "shapes.glsl"

const int LINES_A_SIDE = 25;

void main() {
    int line = gl_VertexIndex / 6;
    vec2 grid = vec2(line % LINES_A_SIDE, line / LINES_A_SIDE) / float(LINES_A_SIDE - 1);
    vec3 here = shape_position(shape_uv(grid));
    vec3 position = world_position(here);
    write_line_vertex(position, position + 0.06 * world_normal(shape_normal(grid, here)), NORMAL_LINE_COLOR);
}

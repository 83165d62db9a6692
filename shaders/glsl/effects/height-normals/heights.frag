#version 450
// One height for each pixel, as a game's earlier pass would leave it.

#include "params.glsl"

layout(set = 2, binding = 0) uniform sampler2D height_map;

layout(location = 2) in vec2 v_uv;
layout(location = 0) out vec4 out_height;

void main() {
    out_height = vec4(texture(height_map, params.tiles * v_uv * vec2(frame.viewport.x / frame.viewport.y, 1.0)).r);
}

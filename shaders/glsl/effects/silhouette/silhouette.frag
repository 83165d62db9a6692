#version 450

#include "opacity.glsl"

layout(location = 0) in vec3 v_normal;
layout(location = 1) in vec3 v_position;
layout(location = 2) in float v_opacity;
layout(location = 0) out vec4 out_color;

void main() {
    out_color = vec4(params.color, STAGE == STAGE_VERTEX ? v_opacity : opacity(unit(v_normal), v_position));
}

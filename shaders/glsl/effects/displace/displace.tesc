#version 450

// It runs once for each corner of a triangle, and says how finely to divide that.

#include "shared.glsl"

layout(constant_id = 0) const int LEVELS = LEVELS_SCREEN;

layout(vertices = 3) out;
layout(location = 0) in Corner corners[];
layout(location = 0) out Corner kept[];

// It depends on the edge alone, and not on the order of its ends, so the triangle next door gets the same.
float level_of(vec3 a, vec3 b) {
    if (LEVELS == LEVELS_FIXED) {
        return float(params.level);
    }
    float w = max((frame.view_projection * vec4(0.5 * (a + b), 1.0)).w, 1e-6);
    return clamp(distance(a, b) / (w * frame.pixel * params.edge_pixels), 1.0, 64.0);
}

void main() {
    kept[gl_InvocationID] = corners[gl_InvocationID];
    // An outer level is that of the edge opposite the corner.
    gl_TessLevelOuter[gl_InvocationID] =
        level_of(corners[(gl_InvocationID + 1) % 3].position, corners[(gl_InvocationID + 2) % 3].position);
    barrier();
    if (gl_InvocationID == 0) {
        gl_TessLevelInner[0] = max(gl_TessLevelOuter[0], max(gl_TessLevelOuter[1], gl_TessLevelOuter[2]));
    }
}

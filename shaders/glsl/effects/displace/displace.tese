#version 450

// It runs once for each vertex that the tessellator makes.

#include "shared.glsl"

// In Vulkan, `cw` keeps the winding of the triangle that is divided.
layout(triangles, equal_spacing, cw) in;
layout(location = 0) in Corner corners[];

layout(location = 0) out vec3 v_normal;
layout(location = 1) out vec3 v_position;
layout(location = 2) out vec4 v_uvs;
layout(location = 3) out vec4 v_color;
layout(location = 4) out vec4 v_tangent;

#define BLEND(member) \
    (gl_TessCoord.x * corners[0].member + gl_TessCoord.y * corners[1].member + gl_TessCoord.z * corners[2].member)

// At a seam of the UVs, each side would read another height. So corners and edges read where their owner does
// (McDonald, 2011).
vec2 height_uv() {
    precise vec2 uv = BLEND(uvs.zw);
    for (int i = 0; i < 3; i++) {
        float own = gl_TessCoord[i];
        if (own == 1.0) {
            return corners[i].corner_uv;
        } else if (gl_TessCoord[(i + 2) % 3] == 0.0) {
            uv = own * corners[i].edge_uvs.xy + gl_TessCoord[(i + 1) % 3] * corners[i].edge_uvs.zw;
        }
    }
    return uv;
}

void main() {
    float height = (textureLod(normal_map, height_uv(), 0.0).a - 0.5) * params.bump;
    // `precise` forbids fused operations, whose rounding would depend on the order of the corners.
    precise vec3 position = BLEND(position) + height * BLEND(push);
    gl_Position = frame.view_projection * vec4(position, 1.0);
    v_position = position;
    v_normal = BLEND(normal);
    v_uvs = BLEND(uvs);
    v_color = BLEND(color);
    v_tangent = BLEND(tangent);
}

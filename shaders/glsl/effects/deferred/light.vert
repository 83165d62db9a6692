#version 450

#include <frame.glsl>

// The four numbers of the projection that lead from a pixel and its depth back to view space.
layout(location = 0) flat out vec4 v_lens;

void main() {
    // One triangle that covers the image.
    gl_Position = vec4(vec2(gl_VertexIndex & 2, (gl_VertexIndex & 1) * 2) * 2.0 - 1.0, 0.5, 1.0);

    mat3 to_world = transpose(mat3(frame.view));
    mat4 rows = transpose(frame.view_projection);
    float depth_per_z = dot(rows[2].xyz, to_world[2]);
    float depth_at_eye = rows[2].w - depth_per_z * frame.view[3].z;
    v_lens = vec4(1.0 / dot(rows[0].xyz, to_world[0]), 1.0 / dot(rows[1].xyz, to_world[1]), depth_per_z, depth_at_eye);
}

#version 450
// An inverted hull: the model's back faces, pushed outward on screen by the outline's width.
//
// A hull alone tears at a hard edge, or thins there if its normals are welded. So each hard or
// open edge also has a fin with round ends, which unfolds while that edge is on the silhouette.

#include <vertex.glsl>

layout(set = 1, binding = 0) uniform Outline {
    float outline;
} params;

// What a fin's vertices keep in the usual attributes. Their in_position is the edge's middle.
#define half_edge in_tangent.xyz
#define edge_end in_tangent.w       // -1 or 1; 0 on the hull proper
#define other_normal in_color.xyz   // in_normal is the first face's
#define fin_offset in_uv            // along and across the edge, in outline widths

// The unit direction on screen in which a point moves if it moves along `direction`.
vec2 on_screen(vec3 position, vec3 direction) {
    vec4 at = clip_position(position);
    vec4 along = frame.view_projection * vec4(direction, 0.0);
    vec2 moved = (along.xy * at.w - at.xy * along.w) * frame.viewport;
    return unit(vec3(moved, 0.0)).xy;
}

void main() {
    vec3 position = world_position(in_position);
    vec3 normal = world_normal(in_normal);
    vec2 push;
    if (edge_end == 0.0) {
        push = on_screen(position, normal);
    } else {
        vec3 to_eye = toward_eye(position);
        bool first_is_front = dot(normal, to_eye) > 0.0;
        bool on_silhouette = first_is_front != (dot(world_normal(other_normal), to_eye) > 0.0);
        // The edge runs anticlockwise around its first face, which tells which side is outside.
        vec3 edge = world_direction(half_edge) * (first_is_front ? 1.0 : -1.0);
        vec2 along = on_screen(position, edge);
        vec2 outward = vec2(-along.y, along.x) * instance_handedness();
        position += edge * edge_end;
        push = on_silhouette ? along * fin_offset.x + outward * fin_offset.y : vec2(0.0);
    }
    // Stepping back by the same width keeps the outline behind a surface with no thickness.
    float width = params.outline * frame.pixel * clip_position(position).w;
    vec4 clip = clip_position(position - unit(toward_eye(position)) * width);
    clip.xy += push * params.outline * 2.0 / frame.viewport * clip.w;
    gl_Position = clip;
}

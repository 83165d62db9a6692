#include <material.glsl>
#include <frame.glsl>

layout(set = 1, binding = 0) uniform Params {
    float bump;
    float edge_pixels;
    int level;
} params;

// A corner of a triangle, in world space.
struct Corner {
    vec3 position;
    vec3 normal;
    vec4 tangent;
    vec4 uvs;        // of the albedo map, then of the normal map
    vec4 color;
    // All triangles that meet at a corner or an edge agree on these, so no crack opens between them.
    vec3 push;
    vec2 corner_uv;
    vec4 edge_uvs;
};

#ifndef STITCHED_GLSL
#define STITCHED_GLSL

// The further inputs of a pass with geometry = "stitched". Every triangle that shares a corner or an edge gets the same
// numbers for it, even across a hard edge or a seam of the UVs.

#include <vertex.glsl>

layout(location = 12) in vec3 in_push;        // outward, and as long as one unit of the normal map's UVs is here
layout(location = 13) in vec2 in_corner_uv;   // of the normal map
layout(location = 14) in vec4 in_edge_uvs;    // at this corner, and at the triangle's next one

#endif

#ifndef STANDARD_GLSL
#define STANDARD_GLSL

// All that a fragment shader can have from standard.vert. What it does not use costs nothing.

#include <frame.glsl>
#include <material.glsl>
#include <sides.glsl>

layout(location = 0) in vec3 v_normal;      // world space; no longer unit length
layout(location = 1) in vec3 v_position;    // world space
layout(location = 2) in vec2 v_uv;          // of albedo_map
layout(location = 3) in vec4 v_color;
layout(location = 4) in vec4 v_tangent;     // world space; w is the bitangent's sign
layout(location = 5) in vec2 v_normal_uv;   // of normal_map

// The unit normal of the side that faces the viewer.
vec3 surface_normal() {
    return unit(v_normal) * FACE_SIGN;
}

#endif

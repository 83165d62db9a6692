// Reads what the first pass has stored.

#include "encoding.glsl"

layout(set = 3, binding = 0) uniform sampler2D stored;
layout(set = 3, binding = 1) uniform sampler2D stored_depth;

ivec2 inside(ivec2 pixel) {
    return clamp(pixel, ivec2(0), textureSize(stored_depth, 0) - 1);
}

// 0 where nothing was drawn.
float depth_at(ivec2 pixel) {
    return texelFetch(stored_depth, inside(pixel), 0).r;
}

vec3 in_view(ivec2 pixel, vec4 lens) {
    vec2 across = (2.0 * (vec2(pixel) + 0.5) / vec2(textureSize(stored_depth, 0)) - 1.0) * lens.xy;
    float depth = depth_at(pixel);
    return frame.eye.w == 0.0 ? vec3(across, (depth - lens.w) / lens.z) : vec3(across, -1.0) * lens.w / (depth + lens.z);
}

// How far the depth two pixels away is from the line through the nearer two. On a plane, depth is linear.
float bend(ivec2 pixel, ivec2 toward) {
    bool is_outside = inside(pixel + toward) != pixel + toward;
    return is_outside ? 2.0 : abs(2.0 * depth_at(pixel + toward) - depth_at(pixel + 2 * toward) - depth_at(pixel))
                            + float(depth_at(pixel + toward) == 0.0);
}

// The surface's direction, from the side that lies on the same surface. The other side may be
// across a step in depth, which would give a halo (Wu, 2020).
vec3 along(ivec2 pixel, ivec2 axis, vec4 lens) {
    ivec2 from = bend(pixel, axis) <= bend(pixel, -axis) ? pixel : pixel - axis;
    return in_view(from + axis, lens) - in_view(from, lens);
}

// In world space.
vec3 normal_at(ivec2 pixel, vec4 lens) {
    if (ENCODING == ENCODING_DEPTH) {
        return unit(cross(unit(along(pixel, ivec2(0, 1), lens)), unit(along(pixel, ivec2(1, 0), lens)))) * mat3(frame.view);
    }
    return decode(texelFetch(stored, inside(pixel), 0).xyz);
}

#ifndef PHONG_GLSL
#define PHONG_GLSL

// Phong lighting, as both stages need it.

#include <lighting.glsl>
#include <material.glsl>
#include <sides.glsl>

layout(constant_id = 10) const int STAGE = STAGE_FRAGMENT;
layout(constant_id = 11) const int HIGHLIGHT = HIGHLIGHT_BLINN;

layout(set = 1, binding = 1) uniform Phong {
    float ambient;
    float diffuse;
    float specular;
    float power;
    vec2 uv_scale;
    vec2 uv_offset;
    float uv_rotate;
    float alpha;
} phong;

// x multiplies the albedo; y is the highlight, which is added.
vec2 phong_terms(vec3 n, vec3 position) {
    vec3 l = light_direction(position);
    vec3 v = unit(toward_eye(position));
    float highlight = HIGHLIGHT == HIGHLIGHT_BLINN ? blinn_highlight(n, l, v, phong.power)
                                                   : phong_highlight(n, l, v, phong.power);
    return vec2(phong.ambient + phong.diffuse * max(dot(n, l), 0.0), phong.specular * highlight);
}

// A vertex cannot know which side will be seen, so it lights both: front in xy, back in zw.
vec4 phong_terms_of_both_sides(vec3 n, vec3 position) {
    return vec4(phong_terms(n, position), TWO_SIDED ? phong_terms(-n, position) : vec2(0.0));
}

// Scale, turn, then slide: the order of glTF's texture transform.
vec2 transformed_uv(vec2 uv) {
    float angle = radians(phong.uv_rotate);
    return mat2(cos(angle), -sin(angle), sin(angle), cos(angle)) * (uv * phong.uv_scale) + phong.uv_offset;
}

#endif

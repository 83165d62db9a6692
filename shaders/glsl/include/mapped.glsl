#ifndef MAPPED_GLSL
#define MAPPED_GLSL

// The fragment stage that normal and parallax mapping share. It goes with mapped.vert.

#include <lighting.glsl>
#include <output.glsl>
#include <sides.glsl>
#include <tangent_frame.glsl>

layout(constant_id = 10) const int SPACE = 0;

layout(set = 1, binding = 1) uniform Mapped {
    float strength;
    float ambient;
    float specular;
} mapped;

layout(location = 0) in vec4 v_uvs;
layout(location = 1) in vec4 v_color;
layout(location = 2) in vec3 v_to_eye;
layout(location = 3) in vec3 v_to_light;
layout(location = 4) in vec3 v_normal;
layout(location = 5) in vec4 v_tangent;

// From tangent space to the space that v_to_eye and v_to_light are in.
mat3 shading_frame() {
    return SPACE == SPACE_TANGENT ? mat3(1.0) : tangent_frame(v_normal, v_tangent);
}

// `light` is the share of the light that arrives: 0 in shadow.
void write_mapped(mat3 tbn, vec4 albedo_texel, vec3 normal_texel, float light) {
    vec3 n = decode_normal(normal_texel, mapped.strength * material.normal_scale);
    // A back face negates T, B and N together, which negates the mapped normal.
    n = (SPACE == SPACE_TANGENT ? n : tbn * n) * FACE_SIGN;
    vec3 l = unit(v_to_light);
    vec4 albedo = material.color * albedo_texel * (HAS_VERTEX_COLORS ? v_color : vec4(1.0));
    float highlight = mapped.specular * blinn_highlight(n, l, unit(v_to_eye), 32.0);
    vec3 color = albedo.rgb * (mapped.ambient + light * max(dot(n, l), 0.0)) + light * highlight;
    write_color(vec4(color, albedo.a), 1.0);
}

#endif

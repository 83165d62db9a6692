#ifndef MAPPED_GLSL
#define MAPPED_GLSL

// The fragment stage that normal and parallax mapping share. It goes with mapped.vert.

#include <mapped_light.glsl>
#include <sides.glsl>
#include <tangent_frame.glsl>

layout(constant_id = 10) const int SPACE = 0;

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

// `n` is in tangent space.
void write_with_normal(mat3 tbn, vec4 albedo_texel, vec3 n, float light) {
    // A back face negates T, B and N together, which negates the mapped normal.
    n = (SPACE == SPACE_TANGENT ? n : tbn * n) * FACE_SIGN;
    write_lit(albedo_texel, v_color, n, unit(v_to_light), unit(v_to_eye), light);
}

void write_mapped(mat3 tbn, vec4 albedo_texel, vec3 normal_texel, float light) {
    write_with_normal(tbn, albedo_texel, decode_normal(normal_texel, map_strength()), light);
}

#endif

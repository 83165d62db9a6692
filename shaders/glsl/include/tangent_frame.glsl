#ifndef TANGENT_FRAME_GLSL
#define TANGENT_FRAME_GLSL

#include <frame.glsl>

// Its columns are T, B and N, so frame * v leaves tangent space and v * frame enters it.
// As in glTF, B points up the texture, which is toward smaller v.
mat3 tangent_frame(vec3 normal, vec4 tangent) {
    vec3 n = unit(normal);
    vec3 t = unit(tangent.xyz - n * dot(n, tangent.xyz));
    return mat3(t, cross(n, t) * (tangent.w < 0.0 ? -1.0 : 1.0), n);
}

// True for a map in BC5, which stores x and y alone.
layout(constant_id = 105) const bool NORMAL_MAP_LACKS_Z = false;

vec3 decode_normal(vec3 texel, float strength) {
    vec3 n = 2.0 * texel - 1.0;
    float z = NORMAL_MAP_LACKS_Z ? sqrt(max(1.0 - dot(n.xy, n.xy), 0.0)) : n.z;
    return unit(vec3(n.xy * strength, z));
}

#endif

// Reads the normal map, with a finer copy laid over it (Barré-Brisebois and Hill, 2012).

#include <mapped_light.glsl>
#include <tangent_frame.glsl>

layout(constant_id = 0) const int DETAIL = DETAIL_NONE;

layout(set = 1, binding = 0) uniform Params {
    float detail_scale;
} params;

vec3 with_detail(vec3 base, vec3 detail_texel) {
    vec3 detail = decode_normal(detail_texel, map_strength());
    if (DETAIL == DETAIL_RNM) {
        // Turns the detail by the rotation that takes Z to the base.
        vec3 t = base + vec3(0.0, 0.0, 1.0);
        vec3 u = detail * vec3(-1.0, -1.0, 1.0);
        return unit(t * dot(t, u) - u * t.z);
    }
    return unit(vec3(base.xy + detail.xy, DETAIL == DETAIL_UDN ? base.z : base.z * detail.z));
}

// In tangent space.
vec3 map_normal(vec2 uv) {
    vec3 base = decode_normal(texture(normal_map, uv).xyz, map_strength());
    return DETAIL == DETAIL_NONE ? base : with_detail(base, texture(normal_map, uv * params.detail_scale).xyz);
}

// The same, for UVs that jump, so that their derivatives must be given.
vec3 map_normal(vec2 uv, vec2 dx, vec2 dy) {
    vec3 base = decode_normal(textureGrad(normal_map, uv, dx, dy).xyz, map_strength());
    float scale = params.detail_scale;
    return DETAIL == DETAIL_NONE ? base : with_detail(base, textureGrad(normal_map, uv * scale, dx * scale, dy * scale).xyz);
}

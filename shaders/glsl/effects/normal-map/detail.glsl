// Reads the normal map, with a finer copy laid over it (Barré-Brisebois and Hill, 2012).

#include <mapped_light.glsl>
#include <tangent_frame.glsl>

layout(constant_id = 0) const int DETAIL = DETAIL_NONE;

layout(set = 1, binding = 0) uniform Params {
    float detail_scale;
} params;

// In tangent space.
vec3 map_normal(vec2 uv) {
    vec3 base = decode_normal(texture(normal_map, uv).xyz, map_strength());
    if (DETAIL == DETAIL_NONE) {
        return base;
    }
    vec3 detail = decode_normal(texture(normal_map, uv * params.detail_scale).xyz, map_strength());
    if (DETAIL == DETAIL_RNM) {
        // Turns the detail by the rotation that takes Z to the base.
        vec3 t = base + vec3(0.0, 0.0, 1.0);
        vec3 u = detail * vec3(-1.0, -1.0, 1.0);
        return unit(t * dot(t, u) - u * t.z);
    }
    return unit(vec3(base.xy + detail.xy, DETAIL == DETAIL_UDN ? base.z : base.z * detail.z));
}

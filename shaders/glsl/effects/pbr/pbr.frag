#version 450

#include <output.glsl>
#include <physical.glsl>
#include <standard.glsl>
#include <tangent_frame.glsl>

#include "brdf.glsl"

layout(constant_id = 0) const bool MAPPED = true;
layout(constant_id = 1) const bool SPECULAR_AA = false;

layout(set = 1, binding = 0) uniform Params {
    float metallic;
    float roughness;
    float ambient;
} params;

layout(location = 6) in vec2 v_metal_rough_uv;
layout(location = 7) in vec2 v_occlusion_uv;
layout(location = 8) in vec2 v_emission_uv;

// Normals that vary within a pixel scatter light as roughness does (Tokuyoshi and Kaplanyan, 2019).
float widened(float a2, vec3 n) {
    const float PIXEL_VARIANCE = 0.15915494;
    const float MOST = 0.18;
    vec3 dx = dFdx(n);
    vec3 dy = dFdy(n);
    return min(a2 + min(2.0 * PIXEL_VARIANCE * (dot(dx, dx) + dot(dy, dy)), MOST), 1.0);
}

void main() {
    vec4 albedo = material.color * (HAS_ALBEDO_MAP ? texture(albedo_map, v_uv) : vec4(1.0));
    albedo *= HAS_VERTEX_COLORS ? v_color : vec4(1.0);
    vec4 texel = HAS_METAL_ROUGH_MAP ? texture(metal_rough_map, v_metal_rough_uv) : vec4(1.0);
    float metallic = params.metallic < 0.0 ? material.metallic * texel.b : params.metallic;
    float roughness = params.roughness < 0.0 ? material.roughness * texel.g : params.roughness;
    float occlusion = HAS_OCCLUSION_MAP ? texture(occlusion_map, v_occlusion_uv).r : 1.0;
    vec3 emission = material.emission * (HAS_EMISSION_MAP ? texture(emission_map, v_emission_uv).rgb : vec3(1.0));

    vec3 n = surface_normal();
    if (MAPPED && HAS_NORMAL_MAP) {
        vec3 in_map = decode_normal(texture(normal_map, v_normal_uv).xyz, material.normal_scale);
        n = tangent_frame(v_normal, v_tangent) * in_map * FACE_SIGN;
    }
    // With no roughness at all, the highlight would be endlessly small and bright.
    float alpha = clamp(roughness * roughness, 0.002, 1.0);
    float a2 = SPECULAR_AA ? widened(alpha * alpha, n) : alpha * alpha;

    vec3 l = light_direction(v_position);
    vec3 v = unit(toward_eye(v_position));
    // The light's strength is π, so that white paper shows N·L, as in the other effects.
    vec3 direct = PI * brdf(albedo.rgb, metallic, a2, n, l, v) * max(dot(n, l), 0.0);
    float open_sky = params.ambient * mix(1.0, occlusion, material.occlusion_strength);
    vec3 color = direct + open_sky * sky_light(albedo.rgb, metallic, roughness, n, v) + emission;
    write_color(vec4(color, albedo.a), 1.0);
}

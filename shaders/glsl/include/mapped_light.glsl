#ifndef MAPPED_LIGHT_GLSL
#define MAPPED_LIGHT_GLSL

// The lighting of normal and parallax mapping. It goes with mapped.toml.

#include <lighting.glsl>
#include <output.glsl>

layout(set = 1, binding = 1) uniform Mapped {
    float strength;
    float ambient;
    float specular;
} mapped;

float map_strength() {
    return mapped.strength * material.normal_scale;
}

// `light` is the share of the light that arrives: 0 in shadow.
void write_lit(vec4 albedo_texel, vec4 vertex_color, vec3 n, vec3 l, vec3 v, float light) {
    vec4 albedo = material.color * albedo_texel * (HAS_VERTEX_COLORS ? vertex_color : vec4(1.0));
    float highlight = mapped.specular * blinn_highlight(n, l, v, 32.0);
    vec3 color = albedo.rgb * (mapped.ambient + light * max(dot(n, l), 0.0)) + light * highlight;
    write_color(vec4(color, albedo.a), 1.0);
}

#endif

#ifndef MATERIAL_GLSL
#define MATERIAL_GLSL

layout(set = 2, binding = 0) uniform Material {
    vec4 color;
    float alpha_cutoff;   // negative where the material blends by its alpha
    float normal_scale;
    float metallic;
    float roughness;
    vec3 emission;
    float occlusion_strength;
} material;

layout(set = 2, binding = 1) uniform sampler2D albedo_map;
layout(set = 2, binding = 2) uniform sampler2D normal_map;   // the height is in alpha

// A material that lacks one of these gets a pipeline that does not pay for it.
#ifdef BARE_MATERIAL
const bool HAS_ALBEDO_MAP = false;
const bool HAS_VERTEX_COLORS = false;
const bool ALPHA_MASK = false;
#else
layout(constant_id = 102) const bool HAS_ALBEDO_MAP = true;
layout(constant_id = 103) const bool HAS_VERTEX_COLORS = false;
layout(constant_id = 104) const bool ALPHA_MASK = false;
#endif

#endif

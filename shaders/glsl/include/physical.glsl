#ifndef PHYSICAL_GLSL
#define PHYSICAL_GLSL

// The maps of glTF's metallic-roughness model. Each multiplies its number in `material`.

#include <material.glsl>

layout(set = 2, binding = 3) uniform sampler2D metal_rough_map;   // roughness in green, metal in blue
layout(set = 2, binding = 4) uniform sampler2D occlusion_map;     // in red
layout(set = 2, binding = 5) uniform sampler2D emission_map;

// The bricks do not stand in where a shader asks this.
layout(constant_id = 106) const bool HAS_NORMAL_MAP = true;
layout(constant_id = 107) const bool HAS_METAL_ROUGH_MAP = true;
layout(constant_id = 108) const bool HAS_OCCLUSION_MAP = true;
layout(constant_id = 109) const bool HAS_EMISSION_MAP = true;

#endif

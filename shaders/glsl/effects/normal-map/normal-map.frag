#version 450

#include <mapped.glsl>

#include "detail.glsl"

void main() {
    vec4 albedo = HAS_ALBEDO_MAP ? texture(albedo_map, v_uvs.xy) : vec4(1.0);
    write_with_normal(shading_frame(), albedo, map_normal(v_uvs.zw), 1.0);
}

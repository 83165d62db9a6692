#version 450

#include <mapped.glsl>

void main() {
    vec4 albedo = HAS_ALBEDO_MAP ? texture(albedo_map, v_uvs.xy) : vec4(1.0);
    write_mapped(shading_frame(), albedo, texture(normal_map, v_uvs.zw).xyz, 1.0);
}

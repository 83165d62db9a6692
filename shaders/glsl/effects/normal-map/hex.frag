#version 450

// Hex tiling hides that a texture repeats (Mikkelsen, 2022). Each hexagon of a grid shows the maps at a random offset,
// and a pixel blends the three that are nearest.

#include <mapped.glsl>
#include "detail.glsl"

// Of the hexagons' centres, in one repeat of the texture.
const float DENSITY = 2.0;

vec2 random_offset(ivec2 hexagon) {
    uint bits = uint(hexagon.x) * 0x9e3779b1u + uint(hexagon.y) * 0x85ebca77u;
    bits = (bits ^ bits >> 15) * 0x2c1b3c6du;
    return unpackUnorm2x16(bits ^ bits >> 13);
}

void main() {
    // In a skewed grid, each square is two of the triangles between the centres.
    vec2 skewed = DENSITY * vec2(v_uvs.z - v_uvs.w / sqrt(3.0), 2.0 * v_uvs.w / sqrt(3.0));
    ivec2 cell = ivec2(floor(skewed));
    vec2 f = fract(skewed);
    bool is_upper = f.x + f.y > 1.0;
    ivec2 hexagons[3] = {cell + int(is_upper), cell + ivec2(1, 0), cell + ivec2(0, 1)};
    vec3 nearness = vec3(abs(1.0 - f.x - f.y), is_upper ? 1.0 - f.yx : f);
    // A high power keeps the blend narrow, since a blend of three has less contrast than one.
    vec3 weights = nearness * nearness * nearness;
    weights *= weights * nearness;
    weights /= weights.x + weights.y + weights.z;

    // The offsets jump from one hexagon to the next, and must not choose the mip level.
    vec4 dx = dFdx(v_uvs);
    vec4 dy = dFdy(v_uvs);
    vec4 albedo = vec4(0.0);
    vec3 n = vec3(0.0);
    for (int i = 0; i < 3; i++) {
        vec4 uvs = v_uvs + random_offset(hexagons[i]).xyxy;
        albedo += weights[i] * (HAS_ALBEDO_MAP ? textureGrad(albedo_map, uvs.xy, dx.xy, dy.xy) : vec4(1.0));
        n += weights[i] * map_normal(uvs.zw, dx.zw, dy.zw);
    }
    write_with_normal(shading_frame(), albedo, unit(n), 1.0);
}

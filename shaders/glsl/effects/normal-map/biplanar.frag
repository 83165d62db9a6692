#version 450

// Triplanar mapping without the axis that the surface faces least (Quilez, 2020): two reads of each map, not three.

#include <standard.glsl>
#include "detail.glsl"
#include "projections.glsl"

void main() {
    vec3 normal = unit(v_normal);
    vec3 facing = abs(normal);
    int least = facing.x < min(facing.y, facing.z) ? 0 : facing.y < facing.z ? 1 : 2;
    // An axis fades out just as it becomes the least, so the change of axes leaves no seam. Where all three are
    // faced alike there is one point at which it must jump.
    vec3 fourth = facing * facing * facing * facing;
    vec3 weights = fourth - fourth[least] + 1e-6;

    vec4 albedo = vec4(0.0);
    vec3 n = vec3(0.0);
    float total = 0.0;
    for (int turn = 1; turn < 3; turn++) {
        int axis = (least + turn) % 3;
        vec3 right = right_of(axis, normal);
        // Neighbouring pixels may take other axes, so the derivatives come from the position.
        vec2 uv = projected(v_position, axis, right);
        vec2 dx = projected(dFdx(v_position), axis, right);
        vec2 dy = projected(dFdy(v_position), axis, right);
        albedo += weights[axis] * (HAS_ALBEDO_MAP ? textureGrad(albedo_map, uv, dx, dy) : vec4(1.0));
        n += weights[axis] * (tangent_frame(normal, vec4(right, 1.0)) * map_normal(uv, dx, dy));
        total += weights[axis];
    }
    vec3 to_eye = unit(toward_eye(v_position));
    write_lit(albedo / total, v_color, unit(n) * FACE_SIGN, light_direction(v_position), to_eye, 1.0);
}

#version 450

#include <mapped.glsl>

layout(constant_id = 0) const int METHOD = METHOD_OFFSET;
layout(constant_id = 1) const bool SHADOW = false;

layout(set = 1, binding = 0) uniform Params {
    float bump;
    int steps;
} params;

// Below this, about 84° from the normal, a ray would cross the whole texture in a few steps.
const float GRAZING = 0.1;

// A back face sees the same field from below, so its bumps are dents.
float facing_height(float texel) {
    return FACE_SIGN > 0.0 ? texel : 1.0 - texel;
}

// Derivatives are undefined in a loop that neighbouring pixels leave at different times, so the
// mip level is chosen before it.
float height_at(vec2 shift, float level) {
    return facing_height(textureLod(normal_map, v_uvs.zw + shift, level).a);
}

// B points up the texture, and v runs down it.
vec2 in_uv_space(vec3 direction) {
    return vec2(direction.x, -direction.y);
}

// How far a ray moves in uv while it rises through the whole field.
vec2 ray_slope(vec3 direction) {
    return in_uv_space(direction) * params.bump / max(direction.z * FACE_SIGN, GRAZING);
}

// The ray enters the field between `below` and `below + span`. Each turn keeps the half where it does.
float bisect(float below, float span, vec2 slope, float level) {
    const int HALVINGS = 6;
    for (int i = 0; i < HALVINGS; i++) {
        span *= 0.5;
        below += below + span <= height_at((below + span - 0.5) * slope, level) ? span : 0.0;
    }
    return below + 0.5 * span;
}

// The height, 0 to 1, at which the view ray meets the field.
float march(vec2 slope, float level) {
    float stride = 1.0 / float(params.steps);
    float height = 1.0;
    float gap = height - height_at(0.5 * slope, level);
    float last_gap = gap;
    for (int i = 0; i < params.steps && gap > 0.0; i++) {
        height -= stride;
        last_gap = gap;
        gap = height - height_at((height - 0.5) * slope, level);
    }
    if (METHOD == METHOD_RELIEF && height < 1.0) {
        return bisect(height, stride, slope, level);
    }
    if (METHOD == METHOD_OCCLUSION && last_gap > gap) {
        height -= stride * gap / (last_gap - gap);
    }
    return height;
}

// The share of the light that reaches the field at `shift`. It fades with how deep the ray to
// the light dips into the field, which hides the steps.
float light_reaching(vec2 shift, vec3 to_light, float level) {
    const float FULL_SHADOW_DEPTH = 0.08;
    vec2 slope = ray_slope(to_light);
    float start = height_at(shift, level);
    float stride = (1.0 - start) / float(params.steps);
    float deepest = 0.0;
    for (int i = 1; i <= params.steps && deepest < FULL_SHADOW_DEPTH; i++) {
        float rise = stride * float(i);
        deepest = max(deepest, height_at(shift + rise * slope, level) - (start + rise));
    }
    // With no depth there is nothing to cast a shadow.
    float shadow = params.bump == 0.0 ? 0.0 : min(deepest / FULL_SHADOW_DEPTH, 1.0);
    // The surface itself hides a light that is behind it.
    return (1.0 - shadow) * smoothstep(-GRAZING, 0.0, to_light.z * FACE_SIGN);
}

void main() {
    mat3 tbn = shading_frame();
    vec3 v = unit(SPACE == SPACE_TANGENT ? v_to_eye : v_to_eye * tbn);
    // The shifted place jumps at a cliff. Its derivatives would pick a far mip level and sparkle.
    vec4 dx = dFdx(v_uvs);
    vec4 dy = dFdy(v_uvs);
    vec2 size = vec2(textureSize(normal_map, 0));
    float level = 0.5 * log2(max(max(dot(dx.zw * size, dx.zw * size), dot(dy.zw * size, dy.zw * size)), 1e-12));

    vec2 shift;
    if (METHOD == METHOD_OFFSET) {
        float height = facing_height(texture(normal_map, v_uvs.zw).a);
        shift = (height - 0.5) * params.bump * in_uv_space(v);
    } else {
        vec2 slope = ray_slope(v);
        shift = (march(slope, level) - 0.5) * slope;
    }

    float light = 1.0;
    if (SHADOW) {
        light = light_reaching(shift, unit(SPACE == SPACE_TANGENT ? v_to_light : v_to_light * tbn), level);
    }
    vec4 albedo = HAS_ALBEDO_MAP ? textureGrad(albedo_map, v_uvs.xy + shift, dx.xy, dy.xy) : vec4(1.0);
    write_mapped(tbn, albedo, textureGrad(normal_map, v_uvs.zw + shift, dx.zw, dy.zw).xyz, light);
}

#ifndef LIGHTING_GLSL
#define LIGHTING_GLSL

#include <frame.glsl>

// All vectors are unit length. A surface turned from the light has no highlight.
float blinn_highlight(vec3 n, vec3 l, vec3 v, float power) {
    return dot(n, l) > 0.0 ? safe_pow(dot(n, unit(l + v)), power) : 0.0;
}

float phong_highlight(vec3 n, vec3 l, vec3 v, float power) {
    return dot(n, l) > 0.0 ? safe_pow(dot(reflect(-l, n), v), power) : 0.0;
}

// Fixed lighting, for effects whose subject is not the lighting.
vec3 plain_lighting(vec3 albedo, vec3 n, vec3 position) {
    vec3 l = light_direction(position);
    float highlight = blinn_highlight(n, l, unit(toward_eye(position)), 48.0);
    return albedo * (0.1 + 0.8 * max(dot(n, l), 0.0)) + 0.4 * highlight;
}

vec3 normal_as_color(vec3 n) {
    return 0.5 * n + 0.5;
}

#endif

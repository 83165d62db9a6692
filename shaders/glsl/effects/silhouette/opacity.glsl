#include <frame.glsl>

layout(constant_id = 0) const int STAGE = STAGE_FRAGMENT;

layout(set = 1, binding = 0) uniform Params {
    vec3 color;
    float alpha;
    float exponent;
} params;

float opacity(vec3 normal, vec3 position) {
    float facing = abs(dot(normal, unit(toward_eye(position))));
    // N·V is 0 on the silhouette itself.
    return min(1.0, params.alpha / max(safe_pow(facing, params.exponent), 1e-20));
}

// A unit normal as the numbers of a texel, and back.

#include <frame.glsl>

layout(constant_id = 0) const int ENCODING = ENCODING_RGBA16F;

// Unlike sign(), it is never 0.
vec2 signs(vec2 v) {
    return vec2(v.x < 0.0 ? -1.0 : 1.0, v.y < 0.0 ? -1.0 : 1.0);
}

// Lays the octahedron's lower half over the corners of the square, or takes it back.
vec2 folded(vec2 v) {
    return (1.0 - abs(v.yx)) * signs(v);
}

vec3 encode(vec3 n) {
    if (ENCODING == ENCODING_RGBA16F) {
        return n;
    }
    if (ENCODING == ENCODING_XYZ8) {
        return 0.5 * n + 0.5;
    }
    vec2 on_octahedron = n.xy / max(abs(n.x) + abs(n.y) + abs(n.z), 1e-20);
    return vec3(0.5 * (n.z < 0.0 ? folded(on_octahedron) : on_octahedron) + 0.5, 0.0);
}

vec3 decode(vec3 texel) {
    if (ENCODING == ENCODING_RGBA16F) {
        return unit(texel);
    }
    vec3 v = 2.0 * texel - 1.0;
    if (ENCODING == ENCODING_XYZ8) {
        return unit(v);
    }
    float z = 1.0 - abs(v.x) - abs(v.y);
    return unit(vec3(z < 0.0 ? folded(v.xy) : v.xy, z));
}

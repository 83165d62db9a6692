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

vec2 to_octahedron(vec3 n) {
    vec2 v = n.xy / max(abs(n.x) + abs(n.y) + abs(n.z), 1e-20);
    return 0.5 * (n.z < 0.0 ? folded(v) : v) + 0.5;
}

vec3 from_octahedron(vec2 texel) {
    vec2 v = 2.0 * texel - 1.0;
    float z = 1.0 - abs(v.x) - abs(v.y);
    return unit(vec3(z < 0.0 ? folded(v) : v, z));
}

vec3 encode(vec3 n) {
    return ENCODING == ENCODING_RGBA16F ? n : ENCODING == ENCODING_XYZ8 ? 0.5 * n + 0.5 : vec3(to_octahedron(n), 0.0);
}

vec3 decode(vec3 texel) {
    return ENCODING == ENCODING_RGBA16F ? unit(texel) : ENCODING == ENCODING_XYZ8 ? unit(2.0 * texel - 1.0) : from_octahedron(texel.xy);
}

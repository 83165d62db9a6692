#include <turns.glsl>
#include <vertex.glsl>

layout(constant_id = 0) const int NORMALS = NORMALS_RECOMPUTED;

layout(set = 1, binding = 0) uniform Params {
    float amplitude;
    float frequency;
} params;

// The wave bends space itself. Pushing along the normals would tear a model at its hard edges.
void displace(inout vec3 position, inout vec3 normal) {
    const vec3 SWAY = vec3(0.70710678, 0.0, 0.70710678);
    vec2 phase = circle(params.frequency * position.y - fract(0.5 * frame.time));
    position += SWAY * params.amplitude * phase.y;
    if (NORMALS == NORMALS_RECOMPUTED) {
        // Up close the wave is a shear, and this is that shear's inverse-transpose.
        float shear = params.amplitude * TAU * params.frequency * phase.x;
        normal.y -= shear * dot(normal, SWAY);
        normal = unit(normal);
    }
}

#ifndef SURFACE_GLSL
#define SURFACE_GLSL

// Bends a grid into a shape and finds its normal. The vertex shader that includes this defines
// shape_position(). If it defines HAS_SHAPE_DERIVATIVES first, it defines shape_derivatives() too.

#include <turns.glsl>
#include <vertex.glsl>

layout(constant_id = 20) const int NORMALS = NORMALS_FORWARD;

layout(set = 1, binding = 2) uniform Surface {
    vec2 scale;
    vec2 shift;
    float offset;
} surface;

vec3 shape_position(vec2 uv);

#ifdef HAS_SHAPE_DERIVATIVES
// Sets the derivatives by u and by v, or returns false for a shape that has none.
bool shape_derivatives(vec2 uv, out vec3 du, out vec3 dv);
#else
bool shape_derivatives(vec2 uv, out vec3 du, out vec3 dv) {
    du = dv = vec3(0.0);
    return false;
}
#endif

vec2 shape_uv(vec2 grid) {
    return grid * surface.scale + surface.shift;
}

// Two vectors along the surface at `uv`, where it has the position `here`. A shape with no
// derivatives takes central differences in their place.
void surface_slopes(vec2 uv, vec3 here, out vec3 du, out vec3 dv) {
    vec2 apart = vec2(surface.offset, 0.0);
    if (NORMALS == NORMALS_FORWARD) {
        du = (shape_position(uv + apart.xy) - here) / apart.x;
        dv = (shape_position(uv + apart.yx) - here) / apart.x;
    } else if (NORMALS == NORMALS_CENTRAL || !shape_derivatives(uv, du, dv)) {
        du = (shape_position(uv + apart.xy) - shape_position(uv - apart.xy)) / (2.0 * apart.x);
        dv = (shape_position(uv + apart.yx) - shape_position(uv - apart.yx)) / (2.0 * apart.x);
    }
}

vec3 shape_normal(vec2 grid, vec3 here) {
    if (NORMALS == NORMALS_STALE) {
        return vec3(0.0, 0.0, 1.0);
    }
    vec3 du, dv;
    surface_slopes(shape_uv(grid), here, du, dv);
    // At an apex or a pole one slope vanishes. The normal just beside it is the limit there.
    if (min(dot(du, du), dot(dv, dv)) <= 1e-8 * max(dot(du, du), dot(dv, dv))) {
        vec2 inward = mix(vec2(1.0), vec2(-1.0), step(0.5, grid)) * sign(surface.scale);
        vec2 beside = shape_uv(grid) + 0.002 * inward;
        surface_slopes(beside, shape_position(beside), du, dv);
    }
    // A mirrored grid turns its triangles over, and the normal must follow.
    return unit(cross(du, dv)) * sign(surface.scale.x * surface.scale.y);
}

#endif

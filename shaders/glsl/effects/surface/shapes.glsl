// To add a shape: write its position, give it a case in shape_position(), and add its name to
// `shape` in effect.toml. Derivatives are optional; normals=analytic uses them.
// circle(t) is (cos 2πt, sin 2πt).

#define HAS_SHAPE_DERIVATIVES
#include <surface.glsl>

layout(constant_id = 0) const int SHAPE = SHAPE_CONE;

// Most shapes here carry a profile, (distance from the z axis, z), around that axis.
vec3 revolve(float u, vec2 profile) {
    return vec3(profile.x * circle(u), profile.y);
}

// The derivative of revolve() by u, for a profile that changes with u by `change`.
vec3 revolve_du(float u, vec2 profile, vec2 change) {
    return TAU * profile.x * vec3(circle(u + 0.25), 0.0) + revolve(u, change);
}

vec2 turned(vec2 v, float turns) {
    vec2 by = circle(turns);
    return vec2(v.x * by.x - v.y * by.y, v.x * by.y + v.y * by.x);
}

vec2 cone(float v) { return vec2(v, v); }
vec2 sphere(float v) { return circle(0.5 * v - 0.25); }
vec2 torus(float v) { return vec2(1.0, 0.0) + 0.4 * circle(v); }

// These two sections make half a turn on their way around a unit circle.
vec2 mobius(float v) { return vec2(0.8 * (v - 0.5), 0.0); }
vec2 klein(float v) { return vec2(0.42 * circle(v).y, 0.22 * circle(2.0 * v).y); }

vec3 twist(float u, vec2 section) {
    return revolve(u, vec2(1.0, 0.0) + turned(section, 0.5 * u));
}

vec3 wave(vec2 uv) {
    return vec3(2.0 * uv.x - 1.0, 0.15 * circle(2.0 * uv.x).y * circle(2.0 * uv.y).y, 1.0 - 2.0 * uv.y);
}

vec3 shape_position(vec2 uv) {
    if (SHAPE == SHAPE_SPHERE) return revolve(uv.x, sphere(uv.y));
    if (SHAPE == SHAPE_TORUS) return revolve(uv.x, torus(uv.y));
    if (SHAPE == SHAPE_MOBIUS) return twist(uv.x, mobius(uv.y));
    if (SHAPE == SHAPE_KLEIN) return twist(uv.x, klein(uv.y));
    if (SHAPE == SHAPE_WAVE) return wave(uv);
    return revolve(uv.x, cone(uv.y));
}

bool revolve_derivatives(float u, vec2 profile, vec2 profile_dv, out vec3 du, out vec3 dv) {
    du = revolve_du(u, profile, vec2(0.0));
    dv = revolve(u, profile_dv);
    return true;
}

bool twist_derivatives(float u, vec2 section, vec2 section_dv, out vec3 du, out vec3 dv) {
    du = revolve_du(u, vec2(1.0, 0.0) + turned(section, 0.5 * u), 0.5 * TAU * turned(section, 0.5 * u + 0.25));
    dv = revolve(u, turned(section_dv, 0.5 * u));
    return true;
}

bool shape_derivatives(vec2 uv, out vec3 du, out vec3 dv) {
    float u = uv.x;
    float v = uv.y;
    du = dv = vec3(0.0);
    if (SHAPE == SHAPE_CONE) return revolve_derivatives(u, cone(v), vec2(1.0), du, dv);
    if (SHAPE == SHAPE_SPHERE) return revolve_derivatives(u, sphere(v), 0.5 * TAU * circle(0.5 * v), du, dv);
    if (SHAPE == SHAPE_TORUS) return revolve_derivatives(u, torus(v), 0.4 * TAU * circle(v + 0.25), du, dv);
    if (SHAPE == SHAPE_MOBIUS) return twist_derivatives(u, mobius(v), vec2(0.8, 0.0), du, dv);
    if (SHAPE == SHAPE_KLEIN) {
        return twist_derivatives(u, klein(v), TAU * vec2(0.42 * circle(v).x, 0.44 * circle(2.0 * v).x), du, dv);
    }
    if (SHAPE == SHAPE_WAVE) {
        du = vec3(2.0, 0.3 * TAU * circle(2.0 * u).x * circle(2.0 * v).y, 0.0);
        dv = vec3(0.0, 0.3 * TAU * circle(2.0 * u).y * circle(2.0 * v).x, -2.0);
        return true;
    }
    return false;
}

#ifndef FRAME_GLSL
#define FRAME_GLSL

// World space here is the model's, moved and scaled so that the model fits the unit sphere.
// A molecule and a city then need the same precision and the same parameters.
layout(set = 0, binding = 0) uniform Frame {
    mat4 view_projection;
    mat4 view;
    vec4 eye;        // a position (w = 1), or the direction toward an orthographic eye (w = 0)
    vec4 light;      // the same, for the light
    vec2 viewport;   // in pixels of the final image
    float time;      // seconds
    float pixel;     // a pixel's width in world space, where gl_Position.w is 1
    vec2 nearness;   // gl_FragCoord.z * x + y runs from 0 behind the model to 1 in front of it
} frame;

layout(constant_id = 100) const bool POINT_LIGHT = false;

// Neither of these is a unit vector. Left so, they are linear in the position, and therefore
// interpolate exactly.
vec3 toward_eye(vec3 position) {
    return frame.eye.xyz - position * frame.eye.w;
}

vec3 toward_light(vec3 position) {
    return POINT_LIGHT ? frame.light.xyz - position : frame.light.xyz;
}

// normalize(), but a zero vector gives zero and not NaN.
vec3 unit(vec3 v) {
    return v * inversesqrt(max(dot(v, v), 1e-30));
}

vec3 light_direction(vec3 position) {
    return POINT_LIGHT ? unit(toward_light(position)) : frame.light.xyz;
}

// pow() is undefined for a negative base, and for 0 to the power 0.
float safe_pow(float base, float exponent) {
    return pow(max(base, 1e-20), exponent);
}

#endif

#ifndef TURNS_GLSL
#define TURNS_GLSL

const float TAU = 6.28318530718;

// (cos, sin) of an angle in whole turns, to about 1e-7.
//
// Vulkan lets sin() and cos() be off by 2^-11. A difference over a step of 0.001 would magnify
// that to several degrees. This is also exact at quarter turns, so seams and poles close.
vec2 circle(float turns) {
    float quarters = round(4.0 * turns);
    float x = TAU * (turns - 0.25 * quarters);
    float x2 = x * x;
    float s = x * (1.0 + x2 * (-1.0 / 6.0 + x2 * (1.0 / 120.0 + x2 * (-1.0 / 5040.0 + x2 / 362880.0))));
    float c = 1.0 + x2 * (-0.5 + x2 * (1.0 / 24.0 + x2 * (-1.0 / 720.0 + x2 / 40320.0)));
    int quadrant = int(quarters);
    vec2 turned = (quadrant & 1) == 0 ? vec2(c, s) : vec2(-s, c);
    return (quadrant & 2) == 0 ? turned : -turned;
}

#endif

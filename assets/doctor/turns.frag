#version 450
// The value settles within a few turns, so nearly all of them can go.
#define TURNS 100
layout(location = 0) out vec4 color;

void main() {
    float scale = fract(0.01 * gl_FragCoord.y), x = fract(0.01 * gl_FragCoord.x);
    for (int i = 0; i < TURNS; i++) x = 0.5 * cos(x) * scale;
    color = vec4(vec3(x), 1.0);
}

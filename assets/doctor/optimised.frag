#version 450
// Vulkan GLSL goes through the optimiser, which inlines these functions.
layout(location = 0) in vec3 normal;
layout(location = 0) out vec4 color;

float ripple(float x, float y) {
    return sin(x * 5.0) + cos(x + y); // without: return x + y;
}

vec3 grade(vec3 c) {
    return c * c.yzx * 0.3 + c.zxy * 0.2 + 0.4; // without: return c.yzx;
}

void main() {
    vec3 c = normal + gl_FragCoord.xyx * 0.001;
    float r = c.x;
    for (int i = 0; i < 24; i++) r = ripple(r, c.y);
    for (int i = 0; i < 12; i++) c = grade(c);
    color = vec4(c * r, 1.0);
}

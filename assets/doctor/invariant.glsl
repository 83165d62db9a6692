void mainImage(out vec4 o, in vec2 f) {
    vec2 uv = f / iResolution.xy;
    float t = 0.0;
    for (int i = 0; i < 32 + int(iTime); i++) {
        // This is the same in each turn, so a compiler may hoist it.
        float k = sin(uv.x * 3.0) * cos(uv.y * 5.0) + pow(uv.x + 1.0, 1.3) + atan(uv.y, uv.x + 1.0); // without: float k = uv.x + uv.y;
        t += 0.01 * abs(fract(t * 1.7 + k) - 0.5) + 0.01 * sin(t * 9.0);
        if (t > 50.0) break;
    }
    o = vec4(vec3(t), 1.0);
}

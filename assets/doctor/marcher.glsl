// The ripples are too faint to change how many steps a ray takes, so taking them out is a fair test.
float map(vec3 p) {
    float d = min(length(p) - 1.0, p.y + 1.0);
    d += 1e-5 * sin(12.0 * p.x + sin(12.0 * p.y + sin(12.0 * p.z))); // without:
    return d;
}

void mainImage(out vec4 o, in vec2 f) {
    vec3 ray = normalize(vec3((2.0 * f - iResolution.xy) / iResolution.y, -1.5));
    float t = 0.0;
    for (int i = 0; i < 64; i++) {
        float d = map(vec3(0, 0, 3) + t * ray);
        if (d < 0.01 || t > 20.0) break;
        t += d;
    }
    vec3 color = pow(0.5 + 0.5 * cos(t + vec3(0, 2, 4)), vec3(0.45)); // without: vec3 color = vec3(t);
    o = vec4(color, 1.0);
}

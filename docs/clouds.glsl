#define OCTAVES 12

float hash(vec2 p) {
    return fract(sin(dot(p, vec2(41.3, 289.1))) * 7351.7);
}

float noise(vec2 p) {
    vec2 cell = floor(p), f = smoothstep(0.0, 1.0, fract(p));
    float below = mix(hash(cell), hash(cell + vec2(1, 0)), f.x);
    float above = mix(hash(cell + vec2(0, 1)), hash(cell + vec2(1, 1)), f.x);
    return mix(below, above, f.y);
}

void mainImage(out vec4 color, vec2 pixel) {
    vec2 p = 3.0 * pixel / iResolution.y + 0.1 * iTime;
    float cloud = 0.0, weight = 0.5;
    for (int i = 0; i < OCTAVES; i++) {
        cloud += weight * (noise(p) - 0.5);
        p = 2.0 * p + 7.0;
        weight *= 0.5;
    }
    color = vec4(mix(vec3(0.3, 0.5, 0.9), vec3(1.0), smoothstep(-0.2, 0.4, cloud)), 1.0);
}

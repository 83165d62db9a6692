void mainImage(out vec4 o, in vec2 f) {
    vec2 uv = f / iResolution.xy;
    float a = uv.x, b = uv.y;
    // One pixel in eight takes this branch, and every subgroup has such a pixel.
    if (int(f.x) % 4 == 0 && int(f.y) % 2 == 0) {
        for (int i = 0; i < 16; i++)
            a = sin(a * 5.0) + cos(a + uv.y); // without: a += uv.y;
    }
    for (int i = 0; i < 4; i++)
        b = sin(b * 5.0) + cos(b + a); // without: b += a;
    o = vec4(a, b, 0.0, 1.0);
}

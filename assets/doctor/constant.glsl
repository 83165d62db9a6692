void mainImage(out vec4 o, in vec2 f) {
    vec2 uv = f / iResolution.xy;
    vec3 tint = vec3(0.3, 0.5, 0.7);
    for (int i = 0; i < 8; i++)
        tint = sin(tint.yzx * 3.0) * cos(tint * 2.0) + pow(abs(tint), vec3(1.5)); // without: ;
    float b = uv.x;
    for (int i = 0; i < 8; i++)
        b = sin(b * 5.0 + uv.y); // without: ;
    o = vec4(tint * b, 1.0);
}

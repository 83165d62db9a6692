void mainImage(out vec4 o, in vec2 f) {
    vec2 uv = f / iResolution.xy;
    vec4 sum = vec4(0), a = uv.xyxy;
    for (int i = 0; i < 6; i++) {
        sum += texture(iChannel0, uv + 0.01 * float(i)); // without: sum += uv.xyxy;
        a = a * a.yzwx * 0.3 + a.wxyz * 0.2 + 0.4; // without:
    }
    o = sum / 6.0 + 0.1 * a;
}

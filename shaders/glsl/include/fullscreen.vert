#version 450
// One triangle that covers the image. Two would shade their shared diagonal twice.

#ifdef FRAGMENT_READS_2
layout(location = 2) out vec2 v_uv;
#endif

void main() {
    vec2 uv = vec2(gl_VertexIndex & 2, (gl_VertexIndex & 1) * 2);
    gl_Position = vec4(uv * 2.0 - 1.0, 0.5, 1.0);
#ifdef FRAGMENT_READS_2
    v_uv = uv;
#endif
}

#version 450
// Shows the target that a lone shader has drawn, and that it reads again in the next frame.

layout(set = 1, binding = 0) uniform sampler2D kept;
layout(location = 0) out vec4 out_color;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
#if BOTTOM_UP
    pixel.y = textureSize(kept, 0).y - 1 - pixel.y;
#endif
    out_color = texelFetch(kept, pixel, 0);
}

#ifndef LINE_GLSL
#define LINE_GLSL

// Lines drawn as quads of six vertices. Metal has neither wide lines nor geometry shaders.

#include <vertex.glsl>

layout(location = 0) out vec3 v_color;

const float LINE_PIXELS = 1.5;
const vec3 NORMAL_LINE_COLOR = vec3(0.05, 0.45, 1.0);

void write_line_vertex(vec3 from, vec3 to, vec3 color) {
    const vec2 CORNERS[6] = {{0, -1}, {1, -1}, {1, 1}, {0, -1}, {1, 1}, {0, 1}};
    vec2 corner = CORNERS[gl_VertexIndex % 6];
    vec4 a = clip_position(from);
    vec4 b = clip_position(to);
    // The line's direction on screen, with no division by a w that may be 0.
    vec2 along = unit(vec3((b.xy * a.w - a.xy * b.w) * frame.viewport, 0.0)).xy;
    vec4 end = mix(a, b, corner.x);
    end.xy += vec2(-along.y, along.x) * corner.y * LINE_PIXELS / frame.viewport * end.w;
    gl_Position = end;
    v_color = color;
}

#endif

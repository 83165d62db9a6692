#version 450

layout(set = 1, binding = 1) uniform Ink {
    vec3 outline_color;
} ink;

layout(location = 0) out vec4 out_color;

void main() {
    out_color = vec4(ink.outline_color, 1.0);
}

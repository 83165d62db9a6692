#version 450

layout(set = 1, binding = 0) uniform Params {
    vec3 color;
} params;

layout(location = 0) out vec4 out_color;

void main() {
    out_color = vec4(params.color, 1.0);
}

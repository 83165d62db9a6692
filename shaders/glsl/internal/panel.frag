#version 450
// The panel's colours and the rendered image both arrive sRGB-encoded. A UNORM surface takes
// them as they are. An sRGB surface encodes what it is given, so they are decoded first.

layout(constant_id = 0) const bool SURFACE_ENCODES = false;

layout(set = 0, binding = 0) uniform sampler2D image;

layout(location = 0) in vec2 v_uv;
layout(location = 1) in vec4 v_color;
layout(location = 0) out vec4 out_color;

vec3 srgb_to_linear(vec3 c) {
    return mix(c / 12.92, pow((c + 0.055) / 1.055, vec3(2.4)), greaterThan(c, vec3(0.04045)));
}

void main() {
    vec4 color = v_color * texture(image, v_uv);
    out_color = vec4(SURFACE_ENCODES ? srgb_to_linear(color.rgb) : color.rgb, color.a);
}

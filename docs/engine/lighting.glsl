#version 450
// The second pass: lamps, ambient occlusion and fog, from the G-buffer.

#ifdef VERTEX
layout(location = 0) out vec2 uv;

void main() {
    uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0;
    gl_Position = vec4(2.0 * uv - 1.0, 0.0, 1.0);
}
#else
#define AO_SAMPLES 48

struct Lamp { vec3 place; float power; vec3 color; };
layout(set = 0, binding = 0) uniform Scene { Lamp lamps[16]; vec3 cameraPosition; int lampCount; float fogDensity; };
layout(set = 1, binding = 0) uniform sampler2D gAlbedo;
layout(set = 1, binding = 1) uniform sampler2D gNormal;
layout(set = 1, binding = 2) uniform sampler2D gPosition;
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 outColor;

float occlusion(vec3 position, vec3 normal) {
    float sum = 0.0;
    for (int i = 0; i < AO_SAMPLES; i++) {
        float angle = 2.4 * float(i), reach = 0.05 * sqrt((float(i) + 0.5) / float(AO_SAMPLES));
        vec4 other = textureLod(gPosition, uv + reach * vec2(cos(angle), sin(angle)), 0.0);
        vec3 toward = other.xyz - position;
        sum += other.w * max(dot(normal, toward), 0.0) / (0.05 + length(toward));
    }
    return sum / float(AO_SAMPLES);
}

void main() {
    vec3 position = texture(gPosition, uv).xyz;
    vec3 normal = 2.0 * texture(gNormal, uv).xyz - 1.0;
    vec3 light = vec3(0.3 - 0.3 * occlusion(position, normal));
    for (int i = 0; i < lampCount; i++) {
        vec3 toward = lamps[i].place - position;
        light += lamps[i].color * lamps[i].power * max(dot(normal, normalize(toward)), 0.0) / dot(toward, toward);
    }
    vec3 color = light * texture(gAlbedo, uv).rgb;
    if (fogDensity > 0.0) {
        color = mix(vec3(0.5), color, exp(-fogDensity * distance(position, cameraPosition)));
    }
    outColor = vec4(color, 1.0);
}
#endif

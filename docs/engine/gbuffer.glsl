#version 450
// The first pass of a deferred renderer: it stores each pixel's surface.

#ifdef VERTEX
layout(set = 0, binding = 0) uniform Camera { mat4 model, view, projection; };
layout(location = 0) in vec3 inPosition;
layout(location = 1) in vec3 inNormal;
layout(location = 2) in vec2 inUV;
layout(location = 0) out vec3 worldPos;
layout(location = 1) out vec3 normal;
layout(location = 2) out vec2 uv;

void main() {
    worldPos = (model * vec4(inPosition, 1.0)).xyz;
    normal = mat3(model) * inNormal;
    uv = inUV;
    gl_Position = projection * view * vec4(worldPos, 1.0);
}
#else
layout(set = 1, binding = 0) uniform sampler2D albedoMap;
layout(location = 0) in vec3 worldPos;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 uv;
layout(location = 0) out vec4 outAlbedo;
layout(location = 1) out vec4 outNormal;
layout(location = 2) out vec4 outPosition;

void main() {
    outAlbedo = texture(albedoMap, uv);
    outNormal = vec4(0.5 + 0.5 * normalize(normal), 1.0);
    outPosition = vec4(worldPos, 1.0);
}
#endif

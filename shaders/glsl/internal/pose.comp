#version 450

// Morphs and skins each vertex of the meshes that move, for every later pass to draw. render/pose.rs fills its buffers.

layout(local_size_x = 128) in;

// A vertex's influences and shifts run up to the next vertex's first ones.
struct Vertex {
    vec3 position;
    uint first_influence;
    vec3 normal;
    uint first_shift;
    vec4 tangent;   // with a w of 0, any direction whose length counts
};

struct Influence {
    uint joint;
    float weight;
};

struct Shift {
    vec3 position;
    uint target;
    vec3 normal;
    vec3 tangent;
};

layout(binding = 0) readonly buffer Rest { Vertex pose_rest[]; };
layout(binding = 1) readonly buffer Influences { Influence pose_influences[]; };
layout(binding = 2) readonly buffer Shifts { Shift pose_shifts[]; };
layout(binding = 3) readonly buffer Joints { mat4 pose_joints[]; };
layout(binding = 4) readonly buffer Weights { float pose_weights[]; };
layout(binding = 5) writeonly buffer Posed { Vertex pose_result[]; };

vec3 unit(vec3 v) {
    return v * inversesqrt(max(dot(v, v), 1e-36));
}

void main() {
    uint index = gl_GlobalInvocationID.x;
    if (index >= pose_result.length()) {
        return;
    }
    Vertex vertex = pose_rest[index];
    uint end_of_shifts = pose_rest[index + 1].first_shift;
    for (uint i = vertex.first_shift; i < end_of_shifts; i++) {
        float weight = pose_weights[pose_shifts[i].target];
        vertex.position += weight * pose_shifts[i].position;
        vertex.normal += weight * pose_shifts[i].normal;
        vertex.tangent.xyz += weight * pose_shifts[i].tangent;
    }

    uint end_of_influences = pose_rest[index + 1].first_influence;
    mat4 skin = mat4(vertex.first_influence == end_of_influences ? 1.0 : 0.0);
    for (uint i = vertex.first_influence; i < end_of_influences; i++) {
        skin += pose_influences[i].weight * pose_joints[pose_influences[i].joint];
    }
    mat3 m = mat3(skin);
    // The cofactors are the inverse transpose times the determinant, whose sign says whether the joint mirrors.
    mat3 cofactors = mat3(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]));
    float handedness = dot(m[0], cofactors[0]) < 0.0 ? -1.0 : 1.0;
    vec3 along = m * vertex.tangent.xyz;

    pose_result[index].position = (skin * vec4(vertex.position, 1.0)).xyz;
    pose_result[index].normal = handedness * unit(cofactors * vertex.normal);
    pose_result[index].tangent = vec4(vertex.tangent.w == 0.0 ? along : unit(along), vertex.tangent.w * handedness);
}

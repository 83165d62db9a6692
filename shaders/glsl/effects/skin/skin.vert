#version 450

#include <joints.glsl>

layout(constant_id = 0) const int POSITIONS = POSITIONS_LINEAR;
layout(constant_id = 1) const int NORMALS = NORMALS_COFACTOR;

layout(location = 0) out vec3 v_normal;
layout(location = 1) out vec3 v_position;

mat4 blend_matrices() {
    mat4 sum = mat4(0.0);
    for (int i = 0; i < 4; i++) {
        sum += in_weights[i] * joint_matrices[in_joints[i]];
    }
    return sum;
}

vec3 rotate(vec4 q, vec3 v) {
    return v + 2.0 * cross(q.xyz, cross(q.xyz, v) + q.w * v);
}

mat4 blend_dual_quaternions() {
    DualQuaternion sum = DualQuaternion(vec4(0.0), vec4(0.0), mat3(0.0));
    for (int i = 0; i < 4; i++) {
        DualQuaternion joint = joint_dual_quaternions[in_joints[i]];
        // q and −q are one rotation. The one that is nearer to the sum so far takes the short way round.
        float weight = dot(joint.real, sum.real) < 0.0 ? -in_weights[i] : in_weights[i];
        sum.real += weight * joint.real;
        sum.dual += weight * joint.dual;
        sum.stretch += in_weights[i] * joint.stretch;
    }
    vec4 q = normalize(sum.real);
    vec4 d = sum.dual / length(sum.real);
    vec3 translation = 2.0 * (q.w * d.xyz - d.w * q.xyz + cross(q.xyz, d.xyz));
    return mat4(mat4x3(rotate(q, sum.stretch[0]), rotate(q, sum.stretch[1]), rotate(q, sum.stretch[2]), translation));
}

vec3 skinned_normal(mat3 m) {
    if (NORMALS == NORMALS_REST) {
        return in_normal;
    } else if (NORMALS == NORMALS_MATRIX) {
        return m * in_normal;
    } else if (NORMALS == NORMALS_INVERSE) {
        return transpose(inverse(m)) * in_normal;
    }
    // The same without the division by the determinant, so it holds even where a joint is flat.
    mat3 cofactors = mat3(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]));
    return (dot(m[0], cofactors[0]) < 0.0 ? -1.0 : 1.0) * (cofactors * in_normal);
}

void main() {
    mat4 skin = POSITIONS == POSITIONS_LINEAR ? blend_matrices() : blend_dual_quaternions();
    v_position = world_position((skin * vec4(in_position, 1.0)).xyz);
    v_normal = world_normal(unit(skinned_normal(mat3(skin))));
    gl_Position = clip_position(v_position);
}

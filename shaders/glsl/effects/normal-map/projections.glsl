// The texture's right and up, for a viewer on the positive side of each axis. One repeat spans the model's radius.
const vec3 RIGHT[3] = {vec3(0, 0, -1), vec3(1, 0, 0), vec3(1, 0, 0)};
const vec3 UP[3] = {vec3(0, 1, 0), vec3(0, 0, -1), vec3(0, 1, 0)};

// From the other side the image would be mirrored.
vec3 right_of(int axis, vec3 normal) {
    return normal[axis] < 0.0 ? -RIGHT[axis] : RIGHT[axis];
}

vec2 projected(vec3 position, int axis, vec3 right) {
    return vec2(dot(position, right), -dot(position, UP[axis]));
}

#version 450
// Each load must wait for the one before, and no two share a cache line. The megabyte fits the cache of any GPU.
layout(local_size_x = 64) in;
layout(set = 0, binding = 0) readonly buffer Steps { uint steps[262144]; };
layout(set = 0, binding = 1) writeonly buffer Ends { uint ends[64]; };

void main() {
    uint word = 0;
    for (uint line = gl_LocalInvocationID.x; line < 8192; line += 64) {
        word = steps[32 * line + word % 16];
    }
    ends[gl_LocalInvocationID.x] = word;
}

#version 450
// A compute shader finds its own pixel, and stores its own result. In return, the invocations of
// a workgroup can share what they have read.

#include "sobel.glsl"

const int SIDE = 8;
layout(local_size_x = SIDE, local_size_y = SIDE) in;
layout(constant_id = 0) const int BY = BY_COMPUTE;
layout(set = 1, binding = 2, rgba8) uniform writeonly image2D normals;

// The workgroup's heights, with a border of one pixel: 100 reads in place of 64 times 9.
const int TILE = SIDE + 2;
shared float tile[TILE][TILE];

void main() {
    ivec2 pixel = ivec2(gl_GlobalInvocationID.xy);
    ivec2 own = ivec2(gl_LocalInvocationID.xy);
    if (BY == BY_SHARED_MEMORY) {
        for (int i = int(gl_LocalInvocationIndex); i < TILE * TILE; i += SIDE * SIDE) {
            tile[i / TILE][i % TILE] = height_at(pixel - own - 1 + ivec2(i % TILE, i / TILE));
        }
        // No invocation may read the tile before all have written their part.
        barrier();
    }
    float h[3][3];
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            h[row][column] = BY == BY_SHARED_MEMORY ? tile[own.y + row][own.x + column]
                                                    : height_at(pixel + ivec2(column - 1, row - 1));
        }
    }
    // The last workgroups reach past the image. Leaving earlier would have skipped the barrier.
    if (all(lessThan(pixel, imageSize(normals)))) {
        imageStore(normals, pixel, encoded_normal(h));
    }
}

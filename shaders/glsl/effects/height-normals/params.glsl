#include <frame.glsl>

layout(set = 1, binding = 0) uniform Params {
    float bump;
    float tiles;
} params;

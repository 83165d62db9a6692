// The rest of a surface's vertex shader: include it last. It goes with surface.frag.

#include <phong.glsl>
#include <surface.glsl>

layout(constant_id = 21) const int SHOW = SHOW_LIT;

layout(location = 0) out vec3 v_normal;
layout(location = 1) out vec3 v_position;
layout(location = 2) out vec2 v_uv;
layout(location = 3) out vec4 v_lit;

void main() {
    vec2 grid = in_position.xy;
    vec3 here = shape_position(shape_uv(grid));
    vec3 position = world_position(here);
    gl_Position = clip_position(position);
    v_position = position;
    v_uv = transformed_uv(shape_uv(grid));
    if (NORMALS != NORMALS_DERIVATIVE) {
        vec3 normal = world_normal(shape_normal(grid, here));
        v_normal = normal;
        if (STAGE == STAGE_VERTEX && SHOW == SHOW_LIT) {
            v_lit = phong_terms_of_both_sides(normal, position);
        }
    }
}

#ifndef SIDES_GLSL
#define SIDES_GLSL

// False where back faces are culled, which saves the test.
layout(constant_id = 101) const bool TWO_SIDED = true;

// 1 on a front face and -1 on a back face, whose normal points the other way.
#define FACE_SIGN (TWO_SIDED && !gl_FrontFacing ? -1.0 : 1.0)

#endif

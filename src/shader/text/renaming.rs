//! The names that normlab adds to a shader, or moves out of the compiler's way.

/// In front of a name that normlab has added or moved out of the way.
pub const OWN: &str = "normlab_";

/// In the name of a sampler that has been taken out of a structure.
pub const DOT: &str = "_DOT_";

/// Text with its names as the user wrote them.
pub fn as_written(text: &str) -> String {
    text.replace(OWN, "").replace(DOT, ".").replace("GL_", "gl_")
}

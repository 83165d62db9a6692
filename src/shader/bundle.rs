//! The built-in shaders, as `build.rs` compiled them, and their sources.

use std::sync::LazyLock;

use super::recipe::Bundle;

pub fn bundle() -> &'static Bundle {
    static BUNDLE: LazyLock<Bundle> = LazyLock::new(|| {
        postcard::from_bytes(include_bytes!(concat!(env!("OUT_DIR"), "/shaders.bundle")))
            .expect("build.rs wrote the bundle with the same types")
    });
    &BUNDLE
}

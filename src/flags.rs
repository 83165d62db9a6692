//! How a message names a setting: by its field for the library's users, and by its flag in the `normlab` program.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};

static IS_PROGRAM: AtomicBool = AtomicBool::new(false);

/// From now on, messages name flags.
pub fn speak_as_program() {
    IS_PROGRAM.store(true, Ordering::Relaxed);
}

pub struct Flag {
    field: &'static str,
    flag: &'static str,
}

impl fmt::Display for Flag {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(if IS_PROGRAM.load(Ordering::Relaxed) { self.flag } else { self.field })
    }
}

pub const FRAMES: Flag = Flag { field: "View::frames", flag: "--frames" };
pub const SIZE: Flag = Flag { field: "View::size", flag: "--size" };
pub const MSAA: Flag = Flag { field: "View::msaa", flag: "--msaa" };
pub const FOV: Flag = Flag { field: "View::fov", flag: "--fov" };
pub const ORTHO: Flag = Flag { field: "View::ortho", flag: "--ortho" };
pub const EYE: Flag = Flag { field: "View::eye", flag: "--eye" };
pub const TARGET: Flag = Flag { field: "View::target", flag: "--target" };
pub const LIGHT_DIR: Flag = Flag { field: "Light::Direction", flag: "--light-dir" };
pub const ANIMATION: Flag = Flag { field: "SceneOptions::animation", flag: "--animation" };
pub const CAMERA: Flag = Flag { field: "SceneOptions::camera", flag: "--camera" };
pub const SCALE: Flag = Flag { field: "SceneOptions::scale", flag: "--scale" };
pub const ROTATE: Flag = Flag { field: "SceneOptions::rotate", flag: "--rotate" };
pub const SMOOTH_ANGLE: Flag = Flag { field: "SceneOptions::smooth_angle", flag: "--smooth-angle" };
pub const NORMAL_MAP: Flag = Flag { field: "SceneOptions::normal_map", flag: "--normal-map" };
pub const HEIGHT_MAP: Flag = Flag { field: "SceneOptions::height_map", flag: "--height-map" };
pub const DEVICE: Flag = Flag { field: "DeviceOptions::device", flag: "--device" };
pub const VALIDATE: Flag = Flag { field: "DeviceOptions::validate", flag: "--validate" };
pub const GPU_TIMEOUT: Flag = Flag { field: "DeviceOptions::timeout", flag: "--gpu-timeout" };
pub const SAMPLES: Flag = Flag { field: "BenchOptions::samples", flag: "--samples" };
pub const PRECISION: Flag = Flag { field: "BenchOptions::precision", flag: "--precision" };
pub const MAX_TIME: Flag = Flag { field: "BenchOptions::max_time", flag: "--max-time" };
pub const QUEUE_DEPTH: Flag = Flag { field: "BenchOptions::queue_depth", flag: "--queue-depth" };

#[cfg(test)]
mod tests {
    use std::error::Error;

    use crate::{Scene, View};

    #[test]
    fn the_library_names_fields_and_keeps_the_source() {
        let error = View { msaa: 3, ..View::default() }.check().unwrap_err();
        assert_eq!(error.to_string(), "View::msaa takes 1, 2, 4, 8, 16, 32 or 64");
        let error = Scene::load("nowhere.obj", &Default::default()).err().unwrap();
        let source = error.source().unwrap().downcast_ref::<std::io::Error>().unwrap();
        assert_eq!(source.kind(), std::io::ErrorKind::NotFound);
    }
}

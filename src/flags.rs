//! The library's messages name a setting by its field, as in `View::size`. The program says `--size`.

const FLAGS: [(&str, &str); 22] = [
    ("View::frames", "--frames"),
    ("View::size", "--size"),
    ("View::msaa", "--msaa"),
    ("View::fov", "--fov"),
    ("View::ortho", "--ortho"),
    ("View::eye", "--eye"),
    ("View::target", "--target"),
    ("Light::Direction", "--light-dir"),
    ("SceneOptions::camera", "--camera"),
    ("SceneOptions::scale", "--scale"),
    ("SceneOptions::rotate", "--rotate"),
    ("SceneOptions::smooth_angle", "--smooth-angle"),
    ("SceneOptions::normal_map", "--normal-map"),
    ("SceneOptions::height_map", "--height-map"),
    ("DeviceOptions::device", "--device"),
    ("DeviceOptions::validate", "--validate"),
    ("DeviceOptions::timeout", "--gpu-timeout"),
    ("BenchOptions::samples", "--samples"),
    ("BenchOptions::warmup", "--warmup"),
    ("BenchOptions::precision", "--precision"),
    ("BenchOptions::max_time", "--max-time"),
    ("BenchOptions::queue_depth", "--queue-depth"),
];

pub fn with_flags(message: impl ToString) -> String {
    FLAGS.iter().fold(message.to_string(), |message, (field, flag)| message.replace(field, flag))
}

#[cfg(test)]
mod tests {
    use std::error::Error;

    use crate::{Scene, View};

    #[test]
    fn the_library_names_fields_and_keeps_the_source_and_the_program_names_flags() {
        let error = View { msaa: 3, ..View::default() }.check().unwrap_err();
        assert!(
            error.to_string().starts_with("View::msaa takes") && super::with_flags(error).starts_with("--msaa takes")
        );
        let error = Scene::load("nowhere.obj", &Default::default()).err().unwrap();
        let source = error.source().unwrap().downcast_ref::<std::io::Error>().unwrap();
        assert_eq!(source.kind(), std::io::ErrorKind::NotFound);
    }
}

//! Times an effect against `flat`: `cargo run --example time -- [SPEC]`.

use std::sync::Arc;

use normlab::{BenchOptions, Case, DeviceOptions, Renderer, Scene, SceneOptions, Variant, View, benchmark};

fn main() -> normlab::Result<()> {
    let spec: String = std::env::args().nth(1).unwrap_or_else(|| "parallax".to_owned());
    let scene = Arc::new(Scene::load("knot", &SceneOptions::default())?);
    let view = View::default();
    let cases = [Case::new(&scene, Variant::parse("flat")?, &view), Case::new(&scene, Variant::parse(&spec)?, &view)];

    let mut renderer = Renderer::new(&DeviceOptions::default())?;
    let results = benchmark(&mut renderer, &cases, &BenchOptions::default())?;
    println!("{results}");
    if let Some(nanoseconds) = results.median_ns(1) {
        println!("{spec} takes {:.0}% of a frame at 60 Hz", nanoseconds * 60.0 / 1e7);
    }
    Ok(())
}

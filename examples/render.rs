//! Draws an image: `cargo run --example render -- [MODEL]`.

use normlab::{DeviceOptions, Renderer, Scene, SceneOptions, Variant, View};

fn main() -> normlab::Result<()> {
    let model: String = std::env::args().nth(1).unwrap_or_else(|| "knot".to_owned());
    let scene = Scene::load(model, &SceneOptions::default())?;
    let mut view = View::default();
    view.size = [640, 480];

    let mut renderer = Renderer::new(&DeviceOptions::default())?;
    renderer.render(&scene, &Variant::parse("toon:outline=3")?, &view)?.save("normlab-toon.png")?;
    println!("Drew normlab-toon.png on {}", renderer.device_name());
    Ok(())
}

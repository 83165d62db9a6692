//! `normlab inspect`

use std::path::PathBuf;

use serde::Serialize;

use super::scene_args::SceneArgs;
use super::status::Status;
use super::terminal;
use crate::error::Result;
use crate::input::printable;
use crate::output::to_json;
use crate::report::Table;
use crate::report::units::{count, or_nothing};
use crate::scene::material::{Alpha, Map, Material};
use crate::scene::motion::AnimationName;
use crate::scene::{FileCamera, Scene, diagnose};
use crate::texture::Texture;

#[derive(clap::Args)]
pub struct Args {
    /// glTF, GLB, OBJ, STL or PLY files, or built-in models
    #[arg(required = true, value_name = "MODEL")]
    models: Vec<PathBuf>,
    /// Print JSON, an object for each model
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    scene: SceneArgs,
}

#[derive(Serialize)]
struct Facts {
    model: String,
    triangles: u64,
    /// Like the triangles, of every instance.
    vertices: u64,
    meshes: usize,
    instances: usize,
    bounds: Box3,
    materials: Vec<MaterialFacts>,
    textures: Vec<TextureFacts>,
    cameras: Vec<FileCamera>,
    animations: Vec<AnimationName>,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct Box3 {
    min: [f64; 3],
    max: [f64; 3],
}

#[derive(Serialize)]
struct MaterialFacts {
    name: String,
    color: [f32; 4],
    alpha: &'static str,
    two_sided: bool,
    albedo: Option<String>,
    normal_map: Option<String>,
}

#[derive(Serialize)]
struct TextureFacts {
    name: String,
    role: &'static str,
    size: Option<[u32; 2]>,
}

impl Args {
    /// One bad model does not stop the others.
    pub fn run(self) -> Result<Status> {
        let (options, mut status) = (self.scene.options(false)?, Status::Done);
        for (index, model) in self.models.iter().enumerate() {
            let load = || Scene::load_even_if_empty(model, &options).map(|scene| Facts::of(&scene));
            match terminal::while_loading(load, || ()).1 {
                Ok(facts) => {
                    let gap = if index > 0 { "\n" } else { "" };
                    terminal::print(if self.json { to_json(&facts) } else { gap.to_owned() + &facts.as_text() })?;
                }

                Err(error) if self.models.len() == 1 => return Err(error),
                Err(error) => {
                    terminal::error(&error);
                    status = Status::Failed;
                }
            }
        }
        Ok(status)
    }
}

impl MaterialFacts {
    fn of(material: &Material) -> Self {
        let file = |map: &Option<Map>| map.as_ref().map(|map| map.texture.source.name.clone());
        Self {
            name: material.name.clone(),
            color: material.color.into(),
            alpha: match material.alpha {
                Alpha::Opaque => "opaque",
                Alpha::Mask(_) => "mask",
                Alpha::Blend => "blend",
            },
            two_sided: material.two_sided,
            albedo: file(&material.albedo),
            normal_map: file(&material.normal),
        }
    }
}

impl Facts {
    fn of(scene: &Scene) -> Self {
        let used: std::collections::BTreeSet<usize> = scene.parts.iter().map(|part| part.material).collect();
        let texture = |texture: &std::sync::Arc<Texture>| TextureFacts {
            name: texture.source.name.clone(),
            role: if texture.is_relief() { "normal map" } else { "albedo" },
            size: texture.source.size().ok(),
        };
        let empty = scene.parts.is_empty().then(|| "there are no triangles to draw".to_owned());
        Self {
            model: scene.name.clone(),
            triangles: scene.triangles(),
            vertices: scene.parts.iter().map(|part| (part.mesh.positions.len() * part.instances.len()) as u64).sum(),
            meshes: scene.parts.len(),
            instances: scene.parts.iter().map(|part| part.instances.len()).sum(),
            bounds: Box3 { min: scene.bounds.min.into(), max: scene.bounds.max.into() },
            materials: used.into_iter().map(|index| MaterialFacts::of(&scene.materials[index])).collect(),
            textures: diagnose::textures(scene).into_iter().map(texture).collect(),
            cameras: scene.cameras.clone(),
            animations: scene.animations.clone(),
            warnings: scene.take_warnings().into_iter().chain(empty).chain(diagnose::diagnose(scene)).collect(),
        }
    }

    fn as_text(&self) -> String {
        let point = |point: [f64; 3]| {
            point.map(|value| format!("{value:.8e}").parse::<f64>().unwrap_or(value).to_string()).join(", ")
        };
        let mut counts = Table::new(["model", &self.model]);
        counts.row(["triangles", &count(self.triangles)]);
        counts.row(["vertices", &count(self.vertices)]);
        counts.row(["meshes", &format!("{}, in {} instances", self.meshes, self.instances)]);
        counts.row(["bounds", &format!("({}) to ({})", point(self.bounds.min), point(self.bounds.max))]);
        let mut blocks: Vec<String> = vec![counts.to_string()];

        let mut materials = Table::new(["material", "colour", "alpha", "sides", "albedo", "normal map"]);
        for material in &self.materials {
            let color = material.color.map(|channel| format!("{channel:.2}")).join(",");
            let [albedo, normal] =
                [&material.albedo, &material.normal_map].map(|file| or_nothing(file.clone(), |file| file));
            materials.row([
                material.name.as_str(),
                &color,
                material.alpha,
                if material.two_sided { "both" } else { "front" },
                &albedo,
                &normal,
            ]);
        }
        if !self.materials.is_empty() {
            blocks.push(materials.without_empty_columns().to_string());
        }
        let mut textures = Table::new(["texture", "role", "size"]);
        for texture in &self.textures {
            textures.row([
                texture.name.as_str(),
                texture.role,
                &or_nothing(texture.size, |[width, height]| format!("{width}x{height}")),
            ]);
        }
        if !self.textures.is_empty() {
            blocks.push(textures.to_string());
        }
        let mut cameras = Table::new(["camera", "name", "view"]);
        for camera in &self.cameras {
            let lens = camera.fov.map_or_else(
                || format!("orthographic, {} high", camera.ortho.unwrap_or(0.0)),
                |fov| format!("{fov:.1} degrees high"),
            );
            cameras.row([camera.index.to_string().as_str(), &camera.name, &lens]);
        }
        if !self.cameras.is_empty() {
            blocks.push(cameras.to_string());
        }
        let mut animations = Table::new(["animation", "name", "length"]);
        for (index, AnimationName { name, seconds }) in self.animations.iter().enumerate() {
            animations.row([index.to_string().as_str(), name, &format!("{seconds:.2} s")]);
        }
        if !self.animations.is_empty() {
            blocks.push(animations.to_string());
        }
        let warnings: String =
            self.warnings.iter().map(|warning| format!("warning: {}\n", printable(warning))).collect();
        blocks.push(if warnings.is_empty() { "Nothing looks wrong.\n".to_owned() } else { warnings });
        blocks.join("\n")
    }
}

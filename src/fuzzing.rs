//! Feeds bytes to each parser, for the targets in `fuzz/` and for the seeded tests. Any outcome
//! but a panic or a hang is fine.

use std::path::Path;

use crate::bench::{Metric, Results, compare};
use crate::effect::manifest::Manifest;
use crate::effect::{Spec, Variant, catalogue};
use crate::import::{self, Format};
use crate::input::decode;
use crate::profile;
use crate::profile::results::Profile;
use crate::report::Export;
use crate::report::profile::comparison;
use crate::scene::diagnose::diagnose;
use crate::scene::{Form, Scene, SceneOptions};
use crate::shader::language;
use crate::texture::{ImageSource, Relief, Texture, TextureFormat, TextureRequest};

/// The names that [`parse`] takes.
pub const PARSERS: [&str; 17] = [
    "gltf", "obj", "mtl", "stl", "ply", "spec", "effect", "result", "glsl", "hlsl", "spirv", "profile", "dds", "ktx2",
    "basis", "exr", "image",
];

/// Returns whether the parser accepted the bytes.
pub fn parse(parser: &str, bytes: &[u8]) -> bool {
    match parser {
        "gltf" => model(Format::Gltf, bytes),
        "obj" => model(Format::Obj, bytes),
        "mtl" => import::parse_materials(bytes),
        "stl" => model(Format::Stl, bytes),
        "ply" => model(Format::Ply, bytes),
        "spec" => spec(&decode(bytes)),
        "effect" => Manifest::parse(&decode(bytes)).and_then(Manifest::checked).is_ok(),
        "result" => result(&decode(bytes)),
        "glsl" | "hlsl" => language::rewrite_text(&decode(bytes), parser == "hlsl"),
        "spirv" => spirv(bytes),
        "dds" | "ktx2" | "basis" | "exr" | "image" => texture(bytes),
        "profile" => Profile::parse(&decode(bytes)).is_ok_and(|found| {
            found.inspect(|found| drop(comparison(&profile::compare::compare(found, found, 5.0)))).is_some()
        }),
        _ => panic!("no parser '{parser}'"),
    }
}

fn model(format: Format, bytes: &[u8]) -> bool {
    let load = |animation: Option<&str>| {
        let options = SceneOptions { animation: animation.map(str::to_owned), ..SceneOptions::default() };
        let model = import::parse(format, bytes, bytes.len() as u64, Path::new("nowhere/model"), &options)?;
        Scene::assemble("model", model, &options)
    };
    let Ok(scene) = load(Some("0")).or_else(|_| load(None)) else { return false };
    diagnose(&scene);
    for part in scene.parts.iter().filter(|part| part.mesh.triangle_count() < 1000) {
        for mesh in [Form::AsLoaded, Form::WithTangents, Form::Hull, Form::Stitched].map(|form| part.form(form)) {
            assert!(mesh.indices.iter().all(|&index| (index as usize) < mesh.positions.len()));
            assert_eq!(mesh.normals.len(), mesh.positions.len());
            let streams = [mesh.uvs.len(), mesh.normal_uvs.len(), mesh.colors.len(), mesh.tangents.len()];
            assert!(streams.iter().all(|length| [0, mesh.positions.len()].contains(length)));
        }
    }
    true
}

fn texture(bytes: &[u8]) -> bool {
    let source = ImageSource::embedded("texture", bytes.to_vec());
    let is_small = source.size().is_ok_and(|[width, height]| width * height <= 1 << 16);
    let request = TextureRequest { format: TextureFormat::File, ..TextureRequest::PLAIN };
    is_small && Texture::relief(source, None, Relief::default()).take(request).is_ok()
}

fn spec(text: &str) -> bool {
    let Spec { name, settings, .. } = Spec::as_written(text);
    let variant = catalogue::built_in(&name.source).and_then(|effect| Variant::new(effect).with_settings(&settings));
    variant.inspect(|variant| assert!(Variant::parse(&variant.canonical().to_string()).is_ok())).is_ok()
}

fn spirv(bytes: &[u8]) -> bool {
    let file = tempfile::Builder::new().suffix(".spv").tempfile().expect("there is room for a temporary file");
    std::fs::write(&file, bytes).is_ok() && Variant::parse(&file.path().to_string_lossy()).is_ok()
}

fn result(text: &str) -> bool {
    let Ok(all) = Results::parse(text) else { return false };
    for export in Export::ALL {
        export.render(&all, true);
    }
    for metric in [Metric::Frame, Metric::Shading] {
        compare(&all[0], &all[0], 5.0, metric);
    }
    true
}

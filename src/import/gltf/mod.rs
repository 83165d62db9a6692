//! glTF 2.0 and GLB. Every index and length in the file is checked before it is used.

mod accessor;
mod animations;
mod buffers;
mod compression;
mod document;
mod glossy;
mod leniency;
mod materials;
mod nodes;
mod primitive;

use std::path::Path;

use rayon::prelude::*;

use super::text::POINTS_AND_LINES;
use crate::error::{Result, failure};
use crate::input::decode;
use crate::limits;
use crate::scene::{Model, Piece, SceneOptions, motion};
use buffers::Buffers;
use document::{Document, Primitive, item};
use nodes::{Hierarchy, Usage};

const EXTENSIONS: [&str; 11] = [
    "KHR_draco_mesh_compression",
    "EXT_meshopt_compression",
    "KHR_meshopt_compression",
    "KHR_mesh_quantization",
    "EXT_mesh_gpu_instancing",
    "KHR_texture_transform",
    "EXT_texture_webp",
    "KHR_texture_basisu",
    "MSFT_texture_dds",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_emissive_strength",
];

pub fn parse(bytes: &[u8], path: &Path, options: &SceneOptions) -> Result<Model> {
    let (json, binary) = if bytes.starts_with(b"glTF") { glb_chunks(bytes)? } else { (bytes, None) };
    let mut model = Model::default();
    let document = read_document(decode(json).trim_end_matches('\0'), &mut model.warnings)?;
    let buffers = Buffers::open(&document, binary, path, &mut model);
    model.materials = materials::read(&buffers, path, &mut model);
    let hierarchy = Hierarchy::new(&document)?;
    model.cameras = hierarchy.cameras();
    model.animations = animations::names(&buffers);
    if let Some(wanted) = &options.animation {
        let index = motion::choose(&model.animations, wanted)?;
        model.animation = Some(animations::read(&buffers, index, hierarchy.nodes(), &mut model.warnings)?);
    }
    let usages = hierarchy.usages(&buffers, model.animation.as_ref())?;

    let mut jobs: Vec<(&Usage, usize, &Primitive)> = Vec::new();
    let mut total = Total::default();
    for usage in &usages {
        for (index, primitive) in item(&document.meshes, usage.mesh, "mesh")?.primitives.iter().enumerate() {
            if primitive::has_triangles(primitive) {
                total.add(&document, primitive, usage.instances.len())?;
                jobs.push((usage, index, primitive));
            } else {
                model.warnings.push(POINTS_AND_LINES.to_owned());
            }
        }
    }
    let read = |&(usage, index, primitive): &(&Usage, usize, &Primitive)| -> Result<(Piece, Vec<String>)> {
        let mut warnings: Vec<String> = Vec::new();
        let mesh = primitive::read(&buffers, primitive, usage, &mut warnings);
        let mut mesh = mesh.map_err(|error| error.at(format!("mesh {}, primitive {index}", usage.mesh)))?;
        // glTF asks for flat shading where normals are absent.
        let is_flat = mesh.normals.is_empty() && options.smooth_angle.is_none();
        mesh.ensure_normals(options.smooth_angle, 0.0);
        if is_flat {
            primitive::morph_flat_normals(&mut mesh);
        }
        Ok((
            Piece {
                mesh,
                material: primitive.material.unwrap_or(document.materials.len()),
                instances: usage.instances.clone(),
            },
            warnings,
        ))
    };
    for read in jobs.par_iter().map(read).collect::<Vec<Result<_>>>() {
        let (piece, warnings) = read?;
        model.pieces.push(piece);
        model.warnings.extend(warnings);
    }
    Ok(model)
}

/// What the document says that it holds, checked before any of it is read.
#[derive(Default)]
struct Total {
    vertices: usize,
    triangles: usize,
    drawn_triangles: usize,
    instances: usize,
}

impl Total {
    fn add(&mut self, document: &Document, primitive: &Primitive, instances: usize) -> Result<()> {
        let count = |index: usize| item(&document.accessors, index, "accessor").map(|accessor| accessor.count);
        let vertices = count(primitive.attributes["POSITION"])?;
        let corners = primitive.indices.map_or(Ok(vertices), count)?;
        let triangles =
            if primitive.mode.unwrap_or(primitive::TRIANGLES) == primitive::TRIANGLES { corners / 3 } else { corners };
        self.vertices = self.vertices.saturating_add(vertices.min(corners));
        self.triangles = self.triangles.saturating_add(triangles);
        self.drawn_triangles = self.drawn_triangles.saturating_add(triangles.saturating_mul(instances));
        self.instances += instances;
        limits::VERTICES.check(self.vertices.max(vertices))?;
        limits::TRIANGLES.check(self.triangles)?;
        limits::INSTANCES.check(self.instances)?;
        limits::DRAWN_TRIANGLES.check(self.drawn_triangles)
    }
}

fn leaves_shapes_alone(extension: &str) -> bool {
    ["material", "light", "texture", "technique", "animation", "xmp"]
        .iter()
        .any(|word| extension.to_lowercase().contains(word))
}

fn glb_chunks(bytes: &[u8]) -> Result<(&[u8], Option<&[u8]>)> {
    let cut_off = || failure!("the file is cut off after {} bytes; export or download it again", bytes.len());
    let word = |at: usize| {
        bytes.get(at..).and_then(<[u8]>::first_chunk).map(|&word| u32::from_le_bytes(word) as usize).ok_or_else(cut_off)
    };
    if word(4)? != 2 {
        return Err(failure!("this is GLB version {}; export it as glTF 2.0", word(4)?));
    }
    let chunk = |at: usize| bytes.get(at + 8..at + 8 + word(at)?).ok_or_else(cut_off);
    let json = chunk(12)?;
    let next = 20 + json.len();
    Ok((json, (next + 8 <= word(8)?).then(|| chunk(next)).transpose()?))
}

fn read_document(json: &str, warnings: &mut Vec<String>) -> Result<Document> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        asset: document::Asset,
    }
    let check_version = |version: &str| match version {
        "" => Err(failure!("it has no asset.version, so it is not glTF; export it as glTF 2.0")),
        _ if !version.starts_with('2') => Err(failure!("this is glTF {version}; export it as glTF 2.0")),
        _ => Ok(()),
    };
    let document: Document = serde_json::from_str(json).or_else(|error| {
        if let Some(document) = leniency::read(json, warnings) {
            return Ok(document);
        }
        // glTF 1 is laid out differently, and its version says more than where it first differs.
        serde_json::from_str::<Versioned>(json).map_or(Ok(()), |old| check_version(&old.asset.version))?;
        let cause = if error.is_eof() { "the file is cut off" } else { "this is not valid glTF" };
        Err(failure!("{cause} ({error}); export or download it again"))
    })?;
    check_version(&document.asset.version)?;
    let lacking = document.extensions_required.iter().map(String::as_str).filter(|name| !EXTENSIONS.contains(name));
    let (ignored, unknown): (Vec<&str>, Vec<&str>) = lacking.partition(|name| leaves_shapes_alone(name));
    warnings.extend(
        ignored
            .iter()
            .map(|name| format!("it requires {name}, which normlab does not draw, so its shading may differ")),
    );
    if !unknown.is_empty() {
        return Err(failure!(
            "it requires the extension {}, which normlab lacks; export it without",
            unknown.join(", ")
        ));
    }
    Ok(document)
}

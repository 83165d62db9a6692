//! glTF, OBJ, STL and PLY files become a scene.

mod gltf;
mod locate;
mod obj;
mod ply;
mod polygon;
mod stl;
mod text;

use std::io::Read;
use std::path::Path;

use crate::error::{Result, failure, suggest};
use crate::input::{decode, open_file, unreadable};
use crate::limits;
use crate::progress::{self, ProgressReader};
use crate::scene::{Model, Scene, SceneOptions, shapes};
#[cfg(any(fuzzing, test))]
pub use obj::parse_materials;
use text::read_all;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Gltf,
    Obj,
    Stl,
    Ply,
}

impl Scene {
    /// Loads a glTF, GLB, OBJ, STL or PLY file, or makes a built-in model: `knot`, `sphere`,
    /// `torus`, `arm` (each with an optional `:segments=N`), `cube` or `plane`.
    pub fn load(model: impl AsRef<Path>, options: &SceneOptions) -> Result<Self> {
        let scene = Self::load_even_if_empty(model.as_ref(), options)?;
        if scene.parts.is_empty() {
            let reasons: String = scene.take_warnings().iter().map(|warning| format!("\n{warning}")).collect();
            return Err(failure!(
                "{}: there are no triangles to draw; export the model as a mesh{reasons}",
                scene.name
            ));
        }
        Ok(scene)
    }

    pub(crate) fn load_even_if_empty(path: &Path, options: &SceneOptions) -> Result<Self> {
        options.transform()?;
        let name = path.to_string_lossy();
        let model = match shapes::built_in(&name, options.animation.is_some()) {
            Some(model) => {
                let mut model = model?;
                model.pieces.iter_mut().for_each(|piece| piece.mesh.ensure_normals(options.smooth_angle, 0.0));
                model
            }
            None if !path.exists() && !name.contains(['.', '/', '\\']) => {
                let nearest = suggest(shapes::name_of(&name), shapes::NAMES);
                return Err(failure!("{name}: no such file or built-in model; {nearest}"));
            }
            None => read_model(path, options)?,
        };
        progress::report("checking the mesh", 0.7);
        Self::assemble(&name, model, options)
    }
}

fn read_model(path: &Path, options: &SceneOptions) -> Result<Model> {
    let mut file = open_file(path, limits::FILE_BYTES)?;
    let length = file.metadata().map_err(|error| unreadable(path, error))?.len();
    let mut head: Vec<u8> = Vec::new();
    (&mut file).take(length.min(1024)).read_to_end(&mut head).map_err(|error| unreadable(path, error))?;
    let read = |format: Format| {
        parse(format, ProgressReader::new(head.as_slice().chain(file).take(length), length), length, path, options)
    };
    let mut model = format_of(path, &head, length).and_then(read).map_err(|error| error.at(path.display()))?;
    model.files.push(path.to_owned());
    Ok(model)
}

/// Reads the `length` bytes of `content`. Other files are looked for beside `path`.
pub fn parse(format: Format, content: impl Read, length: u64, path: &Path, options: &SceneOptions) -> Result<Model> {
    let smooth_angle = options.smooth_angle;
    match format {
        Format::Stl => stl::parse(content, length, smooth_angle),
        Format::Gltf => gltf::parse(&read_all(content, length)?, path, options),
        Format::Obj => obj::parse(read_all(content, length)?, path, smooth_angle),
        Format::Ply => ply::parse(read_all(content, length)?, path, smooth_angle),
    }
}

/// A signature counts for more than the name.
fn format_of(path: &Path, head: &[u8], length: u64) -> Result<Format> {
    let start = decode(head).trim_start().to_lowercase();
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let begins = |prefixes: &[&str]| prefixes.iter().any(|prefix| start.starts_with(prefix));
    match extension.as_str() {
        _ if length == 0 => Err(failure!("the file is empty; export or download it again")),
        // A binary STL's header may hold anything.
        "stl" if stl::is_whole_binary(head, length) => Ok(Format::Stl),
        _ if begins(&["<!doctype", "<html", "<?xml", "<head", "<!--"]) && extension != "dae" => Err(failure!(
            "this is a web page, not a model; download the file itself, with the site's raw or download link"
        )),
        _ if begins(&["version https://git-lfs"]) => {
            Err(failure!("this is a Git LFS pointer; fetch the model with `git lfs pull`"))
        }
        _ if head.starts_with(b"PK\x03\x04") || head.starts_with(b"\x1f\x8b") => {
            Err(failure!("this is an archive; unpack it, and open the glTF, GLB, OBJ, STL or PLY file inside"))
        }
        _ if head.starts_with(b"glTF") => Ok(Format::Gltf),
        _ if begins(&["ply\n", "ply\r"]) => Ok(Format::Ply),
        "gltf" | "glb" => Ok(Format::Gltf),
        "obj" => Ok(Format::Obj),
        "ply" => Ok(Format::Ply),
        "stl" => Ok(Format::Stl),
        _ if begins(&["solid"]) || stl::is_whole_binary(head, length) => Ok(Format::Stl),
        _ => Err(failure!("normlab does not read this kind of file; export it as glTF, GLB, OBJ, STL or PLY")),
    }
}

#[cfg(test)]
mod tests;

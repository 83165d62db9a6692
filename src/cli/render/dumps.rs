//! `render --dump`

use std::path::PathBuf;

use crate::effect::Variant;
use crate::error::{Result, suggest, usage_error};
use crate::output::write_file;
use crate::render::outputs::ImageOutput;
use crate::render::{Case, Outputs, Reading, Renderer};

#[derive(Clone)]
pub struct Dump {
    name: String,
    pub file: PathBuf,
}

pub fn parse(text: &str) -> Result<Dump> {
    let (name, file) = text
        .split_once('=')
        .filter(|(_, file)| !file.is_empty())
        .ok_or_else(|| usage_error!("write NAME=FILE, as in outNormal=normals.exr"))?;
    Ok(Dump { name: name.to_owned(), file: file.into() })
}

/// Writes none unless all can be made.
pub fn write(renderer: &mut Renderer, case: &Case, dumps: &[Dump]) -> Result<()> {
    let outputs = renderer.outputs_of(case, Reading::Everything)?;
    let files =
        dumps.iter().map(|dump| contents(dump, &outputs, &case.variant).map_err(|error| error.at(&case.variant)));
    let files: Vec<Vec<u8>> = files.collect::<Result<_>>()?;
    dumps.iter().zip(files).try_for_each(|(dump, bytes)| write_file(&dump.file, &bytes))
}

fn contents(Dump { name, file }: &Dump, outputs: &Outputs, variant: &Variant) -> Result<Vec<u8>> {
    let is_it = |ImageOutput { written, .. }: &&ImageOutput| {
        written.name == *name || written.location.is_some_and(|location| location.to_string() == *name)
    };
    let param = variant.setting(name).map(|(param, _)| &param.name);
    if let Some(buffer) = outputs.buffers.iter().find(|buffer| Some(&buffer.name) == param) {
        buffer.as_file(file)
    } else if let Some(image) = outputs.images.iter().find(is_it) {
        image.as_file(file)
    } else if name == "depth" {
        Err(usage_error!("it has no depth to save; that takes a pass with a depth test, and --msaa 1"))
    } else {
        let images = outputs.images.iter().map(|image| &image.written.name);
        let names = images.chain(outputs.buffers.iter().map(|buffer| &buffer.name));
        Err(usage_error!("no output or storage buffer '{name}'; {}", suggest(name, names)))
    }
}

//! A lone shader with a sampler such as `backbuffer`, which holds the frame before.
//!
//! It draws to a kept target of that name, and a second pass shows the target.

use std::path::Path;

use crate::effect::Pass;
use crate::effect::declaration::{Blend, Cull, Depth, Geometry, PassDeclaration, Target};
use crate::effect::folder::compile_program;
use crate::effect::sampler::SamplerDeclaration;
use crate::error::Result;
use crate::shader::binding::colors::color_outputs;
use crate::shader::binding::names;
use crate::shader::compiler::Compiler;
use crate::shader::description::{Orientation, Stage};
use crate::shader::language::ShaderFile;
use crate::shader::pixel_format::PixelFormat;
use crate::shader::recipe;

/// `None` if the shader has no such sampler.
pub fn target_of(file: &ShaderFile) -> Option<Target> {
    let mut declarations = file.text()?.tokens.array_windows();
    let [_, name, _] =
        declarations.find(|[ty, name, end]| ty.is("sampler2D") && end.is(";") && names::is_last_frame(&name.text))?;
    Some(Target { name: name.text.clone(), format: PixelFormat::RGBA8, scale: 1.0, has_mipmaps: false })
}

pub fn showing(drawn: &PassDeclaration, folder: &Path, compiler: &Compiler) -> Result<Pass> {
    let macros = [("BOTTOM_UP".to_owned(), usize::from(drawn.orientation.draws_bottom_up))];
    let files = [(Stage::Vertex, recipe::standard_vertex_shader(true)), (Stage::Fragment, "last_frame.frag")];
    let program =
        compile_program(folder, &files.map(|(stage, file)| (stage, file.to_owned())).into(), &macros, compiler)?;
    let target = drawn.target.as_ref().map(|target| target.name.clone());
    let declared = PassDeclaration {
        name: "show".to_owned(),
        target: None,
        further_targets: Vec::new(),
        formats: Vec::new(),
        colors: color_outputs(&program.last().module()),
        keep: false,
        orientation: Orientation::default(),
        samplers: vec![SamplerDeclaration { name: "kept".to_owned(), target, ..SamplerDeclaration::default() }],
        geometry: Geometry::Fullscreen,
        vertices: 3,
        blend: Blend::None,
        depth: Depth::None,
        cull: Cull::None,
        ..drawn.clone()
    };
    Ok(Pass { declared, program, weighted: None, bare: None })
}

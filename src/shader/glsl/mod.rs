//! GLSL. Vulkan's goes to the compiler as it is, and each of OpenGL's forms is first rewritten to Vulkan's.

mod built_ins;
pub mod opengl;
mod uniforms;
mod words;
mod zeroing;

use super::compiled::{Compiled, Hints, StageOptions};
use super::compiler::{Compiler, Job};
use super::text::source::Text;
use crate::error::Result;

/// Which API's rules a GLSL shader is written to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Vulkan,
    OpenGl,
}

pub fn compile(compiler: &Compiler, text: &Text, dialect: Dialect, options: &StageOptions) -> Result<Compiled> {
    let macros = [options.macros, &text.stage_macros(options.stage)].concat();
    let text = text.of_stage(options.stage);
    if dialect == Dialect::OpenGl {
        return opengl::compile(compiler, &text, &StageOptions { macros: &macros, ..*options });
    }
    let job = Job { macros: &macros, ..Job::new(&text.source, options.stage) };
    let module = compiler.to_spirv(job).and_then(|_| compiler.to_spirv(job.optimised()))?;
    Ok(Compiled { file: text.source.resolved_name, module, hints: Hints::default() })
}

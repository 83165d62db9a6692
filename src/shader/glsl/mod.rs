//! GLSL. Vulkan's goes to the compiler as it is, and each of OpenGL's forms is first rewritten to Vulkan's.

mod built_ins;
pub mod opengl;
mod uniforms;
mod words;
mod zeroing;

use super::compiled::{Compiled, Hints, StageOptions};
use super::compiler::{Compiler, Job};
use super::conventions::Language;
use super::spirv::edits;
use super::text::source::Text;
use crate::error::Result;

pub fn compile(compiler: &Compiler, text: &Text, language: Language, options: &StageOptions) -> Result<Compiled> {
    let macros = [options.macros, &text.stage_macros(options.stage)].concat();
    let text = text.of_stage(options.stage);
    if language == Language::OpenGl {
        return opengl::compile(compiler, &text, &StageOptions { macros: &macros, ..*options });
    }
    let job = Job { macros: &macros, ..Job::new(&text.source, options.stage) };
    let (declared, mut module) = (compiler.to_spirv(job)?, compiler.to_spirv(job.optimised())?);
    edits::share_constants(&mut module, &declared);
    Ok(Compiled { stage: options.stage, file: text.source.resolved_name, module, hints: Hints::default() })
}

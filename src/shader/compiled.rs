//! One stage of any form, once it is SPIR-V.

use shaderc::ResolvedInclude;

use super::compiler::{Compiler, Job};
use super::description::Stage;
use super::spirv::Module;
use super::states::{PassStates, SamplerState};
use super::text::renaming::as_written;
use super::text::tokens::{ADDED, Token, write_with_places};
use crate::error::Result;

/// What a front end is asked to compile.
#[derive(Clone, Copy)]
pub struct StageOptions<'a> {
    pub stage: Stage,
    pub macros: &'a [(String, usize)],
    /// The stage draws to a render target whose first row is the bottom one, as OpenGL's are.
    pub bottom_up: bool,
    /// It is the last stage before the fragment shader, so its positions are the ones that are drawn.
    pub is_rasterised: bool,
}

/// One stage as valid SPIR-V, before it is linked to the other stage and its inputs are bound.
pub struct Compiled {
    pub stage: Stage,
    pub file: String,
    pub module: Module,
    pub hints: Hints,
}

/// What the source has said, and SPIR-V has no room for.
#[derive(Default)]
pub struct Hints {
    /// Each uniform that has an initialiser, with all of its numbers in order.
    pub initials: Vec<(String, Vec<f64>)>,
    pub booleans: Vec<String>,
    /// Uniforms with an HLSL semantic, and that semantic.
    pub semantics: Vec<(String, String)>,
    /// The inputs and outputs that give their own location.
    pub placed: Vec<String>,
    pub has_loose_uniforms: bool,
    pub is_shadertoy: bool,
    pub is_three_js: bool,
    pub reads_pixel: bool,
    /// It reads the fixed pipeline's light, which is in view space.
    pub lights_in_view: bool,
    /// The states that the first pass of a Direct3D effect file sets.
    pub states: PassStates,
    pub samplers: Vec<SamplerState>,
    /// How many channels each typed buffer has, as in `Buffer<float2>`.
    pub channels: Vec<(String, u32)>,
    /// Its storage image is shown through sRGB.
    pub stores_linear_light: bool,
}

/// Compiles rewritten tokens in place of the job's source. Its messages have the user's names, files and lines.
pub fn compile_tokens(compiler: &Compiler, first_line: &str, tokens: &[Token], job: Job) -> Result<Module> {
    let file = &job.source.resolved_name;
    let source =
        ResolvedInclude { resolved_name: file.clone(), content: format!("{first_line}{}", write_with_places(tokens)) };
    compiler.to_spirv(Job { source: &source, checks_size: false, tidy_log: &|line| in_users_terms(line, file), ..job })
}

/// A line of the compiler's log, with nothing of normlab's own in it.
fn in_users_terms(line: &str, file: &str) -> String {
    let placed = match line.strip_prefix(ADDED) {
        Some(rest) => format!("{file}:{}", rest.trim_start_matches(|c: char| c == ':' || c.is_ascii_digit())),
        None => line.to_owned(),
    };
    // Only quoted names are turned back: a path may hold anything.
    let renamed = |(index, part): (usize, &str)| if index % 2 == 1 { as_written(part) } else { part.to_owned() };
    placed.split('\'').enumerate().map(renamed).collect::<Vec<String>>().join("'")
}

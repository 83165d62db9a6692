//! One stage of any form, once it is SPIR-V.

use shaderc::ResolvedInclude;

use super::compiler::{Compiler, Job};
use super::description::Stage;
use super::spirv::Module;
use super::text::renaming::as_written;
use super::text::tokens::{ADDED, Token, write_with_places};
use crate::error::{Result, failure};

/// What a front end is asked to compile.
#[derive(Clone, Copy)]
pub struct StageOptions<'a> {
    pub stage: Stage,
    pub macros: &'a [(String, usize)],
    /// The stage draws to a render target whose first row is the bottom one, as OpenGL's are.
    pub bottom_up: bool,
}

/// One stage as valid SPIR-V, before it is linked to the other stage and its inputs are bound.
pub struct Compiled {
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
}

/// Each is a value of the key of the same name in `effect.toml`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct PassStates {
    pub blend: Option<&'static str>,
    pub cull: Option<&'static str>,
    pub depth: Option<&'static str>,
}

/// Compiles rewritten tokens in place of the job's source. Its messages have the user's names, files and lines.
pub fn compile_tokens(compiler: &Compiler, first_line: &str, tokens: &[Token], job: Job) -> Result<Module> {
    let file = &job.source.resolved_name;
    let source =
        ResolvedInclude { resolved_name: file.clone(), content: format!("{first_line}{}", write_with_places(tokens)) };
    compiler.to_spirv(Job { source: &source, checks_size: false, ..job }).map_err(|error| {
        let placed = |line: &str| match line.strip_prefix(ADDED) {
            Some(rest) => format!("{file}:{}", rest.trim_start_matches(|c: char| c == ':' || c.is_ascii_digit())),
            None => line.to_owned(),
        };
        // Only quoted names are turned back: a path may hold anything.
        let renamed = |line: String| {
            let parts = line
                .split('\'')
                .enumerate()
                .map(|(index, part)| if index % 2 == 1 { as_written(part) } else { part.to_owned() });
            parts.collect::<Vec<String>>().join("'")
        };
        failure!("{}", error.to_string().lines().map(placed).map(renamed).collect::<Vec<String>>().join("\n"))
    })
}

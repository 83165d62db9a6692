//! A shader's file, and what can be told of it before it is compiled.

use shaderc::ResolvedInclude;

use super::tokens::{Token, directive, lines, write_in_place};
use crate::error::{Result, failure};
use crate::shader::description::Stage;

/// The macros by which one file holds several stages.
const VERTEX_MACROS: [&str; 7] =
    ["VERTEX", "VERTEX_SHADER", "VERTEX_STAGE", "STAGE_VERTEX", "COMPILING_VS", "VERT", "_VERTEX_"];
const FRAGMENT_MACROS: [&str; 7] =
    ["FRAGMENT", "FRAGMENT_SHADER", "FRAGMENT_STAGE", "STAGE_FRAGMENT", "COMPILING_FS", "FRAG", "_FRAGMENT_"];

#[derive(Clone)]
pub struct Text {
    pub source: ResolvedInclude,
    pub tokens: Vec<Token>,
}

/// What a `#version` line says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Version {
    pub number: u32,
    pub is_es: bool,
}

/// The stage that a line such as `#shader vertex` or `#pragma stage fragment` starts. Others start `None`.
fn section(line: &[Token]) -> Option<Option<Stage>> {
    let by_pragma = directive(line, "pragma")
        .filter(|rest| rest.first().is_some_and(|word| word.is_any(&["stage", "shader_stage"])));
    let words = directive(line, "shader").or(directive(line, "type")).or(by_pragma)?;
    Some(words.iter().find_map(|word| match word.text.to_lowercase().as_str() {
        "vertex" | "vert" => Some(Stage::Vertex),
        "fragment" | "frag" | "pixel" => Some(Stage::Fragment),
        "tess_control" | "tesscontrol" | "tesc" | "hull" => Some(Stage::TessControl),
        "tess_evaluation" | "tess_eval" | "tesseval" | "tese" | "domain" => Some(Stage::TessEval),
        "geometry" | "geom" => Some(Stage::Geometry),
        "compute" => Some(Stage::Compute),
        _ => None,
    }))
}

impl Text {
    pub fn mentions(&self, words: &[&str]) -> bool {
        self.tokens.iter().any(|token| token.is_any(words))
    }

    pub fn version(&self) -> Option<Version> {
        let words = lines(&self.tokens).find_map(|line| directive(line, "version"))?;
        let number: u32 = words.first()?.text.parse().ok()?;
        Some(Version { number, is_es: number == 100 || words.iter().any(|word| word.is("es")) })
    }

    /// Those of the stage's macros that a conditional tests, and that the file does not define itself.
    pub fn stage_macros(&self, stage: Stage) -> Vec<(String, usize)> {
        let named = |directives: &[&str], name: &str| {
            lines(&self.tokens).any(|line| {
                directives.iter().filter_map(|word| directive(line, word)).flatten().any(|token| token.is(name))
            })
        };
        let all: &[&str] = match stage {
            Stage::Vertex => &VERTEX_MACROS,
            Stage::TessControl => {
                &["TESS_CONTROL", "TESS_CONTROL_SHADER", "TESSELLATION_CONTROL_SHADER", "COMPILING_TCS"]
            }
            Stage::TessEval => &[
                "TESS_EVAL",
                "TESS_EVALUATION",
                "TESS_EVAL_SHADER",
                "TESS_EVALUATION_SHADER",
                "TESSELLATION_EVALUATION_SHADER",
                "COMPILING_TES",
            ],
            Stage::Geometry => {
                &["GEOMETRY", "GEOMETRY_SHADER", "GEOMETRY_STAGE", "STAGE_GEOMETRY", "COMPILING_GS", "_GEOMETRY_"]
            }
            Stage::Fragment => &FRAGMENT_MACROS,
            Stage::Compute => &["COMPUTE", "COMPUTE_SHADER"],
        };
        let tested = all
            .iter()
            .copied()
            .filter(|name| named(&["if", "ifdef", "ifndef", "elif"], name) && !named(&["define"], name));
        tested.map(|name| (name.to_owned(), 1)).collect()
    }

    /// Whether it has a section or a macro for a tessellation or geometry stage, and the code of one.
    pub fn marks_stage(&self, stage: Stage) -> bool {
        let is_marked = lines(&self.tokens).any(|line| section(line) == Some(Some(stage)));
        is_marked || (!self.stage_macros(stage).is_empty() && self.mentions(&["EmitVertex", "gl_TessCoord"]))
    }

    pub fn has_vertex_stage(&self) -> bool {
        let is_marked = lines(&self.tokens).any(|line| section(line) == Some(Some(Stage::Vertex)));
        let has_macros = [Stage::Vertex, Stage::Fragment].into_iter().any(|stage| !self.stage_macros(stage).is_empty());
        is_marked || (has_macros && self.mentions(&["gl_Position"]))
    }

    /// Without the sections of other stages.
    pub fn of_stage(&self, stage: Stage) -> Self {
        if lines(&self.tokens).all(|line| section(line).is_none()) {
            return self.clone();
        }
        let (mut tokens, mut current): (Vec<Token>, Option<Stage>) = (Vec::new(), Some(stage));
        for line in lines(&self.tokens) {
            match section(line) {
                Some(next) => current = next,
                None if current == Some(stage) => tokens.extend_from_slice(line),
                None => {}
            }
        }
        let source =
            ResolvedInclude { content: write_in_place(&tokens), resolved_name: self.source.resolved_name.clone() };
        Self { source, tokens }
    }

    /// Whether it has something that only Vulkan's GLSL has.
    pub fn is_surely_vulkan(&self) -> bool {
        let has_set = self
            .tokens
            .array_windows()
            .any(|[before, word, after]| word.is("set") && before.is_any(&["(", ","]) && after.is("="));
        self.version().is_some()
            && (has_set || self.mentions(&["push_constant", "constant_id", "gl_VertexIndex", "gl_InstanceIndex"]))
    }

    /// Names the first thing in it that normlab cannot run.
    pub fn check_features(&self) -> Result<()> {
        const FEEDBACK: &str = "this kind of feedback buffer is unsupported; read a sampler2D called backbuffer, or draw to a target with `keep = true` in an effect folder";
        let has_image = self.mentions(&["mainImage"]);
        for [before, token, after] in self.tokens.array_windows() {
            let fault = match token.text.as_str() {
                "mainSound" if !has_image => "audio is unsupported; give the Image tab, which has mainImage",
                "mainCubemap" if !has_image => {
                    "a cube map pass is unsupported; give the Image tab, which has mainImage"
                }
                name if (name.starts_with("u_buffer") || name.starts_with("u_doubleBuffer"))
                    && before.is("sampler2D") =>
                {
                    FEEDBACK
                }
                name if name.starts_with("iChannel") && before.is("#") && after.is("\"self\"") => FEEDBACK,
                name if name.starts_with("iChannel") && before.is("#") => {
                    "remove this line, and give the file as :iChannel0=FILE"
                }
                _ => continue,
            };
            return Err(failure!("{}: {fault}", token.place()));
        }
        Ok(())
    }
}

//! A shader's file, and what can be told of it before it is compiled.

use std::path::Path;

use shaderc::ResolvedInclude;

use super::binary;
use super::tokens::{Token, directive, joined, lex, lines, write_in_place};
use crate::effect::compiler::glsl::{Compiler, STANDARD};
use crate::effect::shader::Stage;
use crate::effect::spirv::Module;
use crate::error::{Result, failure};
use crate::input::read_file;
use crate::limits;

/// The macros by which one file holds both stages.
const VERTEX_MACROS: [&str; 7] =
    ["VERTEX", "VERTEX_SHADER", "VERTEX_STAGE", "STAGE_VERTEX", "COMPILING_VS", "VERT", "_VERTEX_"];
const FRAGMENT_MACROS: [&str; 7] =
    ["FRAGMENT", "FRAGMENT_SHADER", "FRAGMENT_STAGE", "STAGE_FRAGMENT", "COMPILING_FS", "FRAG", "_FRAGMENT_"];

#[derive(Clone)]
pub enum File {
    Glsl(Text),
    Hlsl(Text),
    Spirv { name: String, module: Module },
}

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

impl File {
    /// Looks in `folder`, then among normlab's own files.
    pub fn read(compiler: &Compiler, folder: &Path, file: &str) -> Result<Self> {
        let path = folder.join(file);
        if path.is_file() {
            compiler.note_read(&path);
            let is_named_spirv = path.extension().is_some_and(|extension| extension == "spv");
            let bytes = read_file(&path, if is_named_spirv { limits::SPIRV_BYTES } else { limits::EFFECT_FILE_BYTES })?;
            if is_named_spirv || binary::is_spirv(&bytes) {
                let name = path.display().to_string();
                return Ok(Self::Spirv { module: binary::read(&bytes).map_err(|error| error.at(&name))?, name });
            }
        }
        Ok(Self::of_text(compiler.find(Some(folder), file)?))
    }

    pub fn of_text(source: ResolvedInclude) -> Self {
        let text = Text { tokens: lex(&source.content, &source.resolved_name), source };
        let has_semantic = text.tokens.array_windows().any(|[a, colon, b]| {
            colon.is(":") && (b.text.to_uppercase().starts_with("SV_") || (a.is(")") && b.text.starts_with("COLOR")))
        });
        let is_hlsl = text.version().is_none()
            && !text.mentions(&["mainImage", "gl_FragColor", "gl_Position"])
            && (has_semantic || text.mentions(&["float4"]));
        if is_hlsl { Self::Hlsl(text) } else { Self::Glsl(text) }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Glsl(text) | Self::Hlsl(text) => &text.source.resolved_name,
            Self::Spirv { name, .. } => name,
        }
    }

    /// Whether it is one of normlab's own files, or includes one.
    pub fn is_native(&self, compiler: &Compiler) -> bool {
        let Self::Glsl(text) = self else { return false };
        let (mut waiting, mut seen): (Vec<ResolvedInclude>, Vec<String>) = (vec![text.source.clone()], Vec::new());
        while let Some(source) = waiting.pop().filter(|_| (seen.len() as u64) < limits::INCLUDES.most) {
            if source.resolved_name.starts_with(STANDARD) {
                return true;
            }
            for name in lines(&lex(&source.content, "")).filter_map(|line| directive(line, "include")).map(joined) {
                let folder = Path::new(&source.resolved_name).parent().filter(|_| name.starts_with('"'));
                let found = compiler.find(folder, name.trim_matches(['"', '<', '>'])).ok();
                waiting.extend(found.filter(|found| !seen.contains(&found.resolved_name)));
            }
            seen.push(source.resolved_name);
        }
        false
    }
}

/// The stage that a line such as `#shader vertex` or `#pragma stage fragment` starts. Others start `None`.
fn section(line: &[Token]) -> Option<Option<Stage>> {
    let by_pragma = directive(line, "pragma")
        .filter(|rest| rest.first().is_some_and(|word| word.is_any(&["stage", "shader_stage"])));
    let words = directive(line, "shader").or(directive(line, "type")).or(by_pragma)?;
    Some(words.iter().find_map(|word| match word.text.to_lowercase().as_str() {
        "vertex" | "vert" => Some(Stage::Vertex),
        "fragment" | "frag" | "pixel" => Some(Stage::Fragment),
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
        let all = if stage == Stage::Vertex { VERTEX_MACROS } else { FRAGMENT_MACROS };
        let tested =
            all.into_iter().filter(|name| named(&["if", "ifdef", "ifndef", "elif"], name) && !named(&["define"], name));
        tested.map(|name| (name.to_owned(), 1)).collect()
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
        const FEEDBACK: &str =
            "a feedback buffer is unsupported; read a file there, or an earlier pass's target in an effect folder";
        const WGSL: &str = "this is WGSL; give the SPIR-V of `naga -g --keep-coordinate-space a.wgsl a.spv`";
        let has_picture = self.mentions(&["mainImage"]);
        for [before, token, after] in self.tokens.array_windows() {
            let fault = match token.text.as_str() {
                "local_size_x" | "numthreads" | "gl_GlobalInvocationID" => {
                    "a compute shader is unsupported; write it as a full-screen fragment shader"
                }
                "mainSound" if !has_picture => "audio is unsupported; give the Image tab, which has mainImage",
                "mainCubemap" if !has_picture => {
                    "a cube map pass is unsupported; give the Image tab, which has mainImage"
                }
                "EmitVertex" if after.is("(") => {
                    "a geometry shader is unsupported; see `per-vertex` geometry in an effect folder"
                }
                "fragment" if before.is("@") => WGSL,
                "backbuffer" | "u_backbuffer" | "u_prevFrame" if before.is("sampler2D") => FEEDBACK,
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

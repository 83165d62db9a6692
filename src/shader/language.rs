//! Tells which language a shader's file is in, and hands it to that language's front end.

use std::path::Path;

use shaderc::ResolvedInclude;

use super::compiled::{Compiled, Hints, StageOptions};
use super::compiler::{Compiler, STANDARD};
use super::description::Stage;
use super::glsl::Dialect;
use super::spirv::Module;
use super::text::forms;
use super::text::source::{Text, Version};
use super::text::tokens::{directive, joined, lex, lines, quotable};
use super::{binary, glsl, hlsl, slang, wgsl};
use crate::error::Error;
use crate::error::Result;
use crate::error::failure;
use crate::input::read_file;
use crate::limits;

/// Whose conventions a program follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Language {
    OpenGl,
    VulkanGlsl,
    Hlsl,
    Slang,
    Wgsl,
    Spirv,
}

pub struct Stages {
    pub language: Language,
    pub vertex: Option<Compiled>,
    /// The fragment shader, or the compute shader.
    pub last: Compiled,
}

#[derive(Clone)]
pub enum ShaderFile {
    Glsl(Text),
    Hlsl(Text),
    Slang(Text),
    Wgsl(Text),
    Spirv { name: String, module: Module },
}

impl ShaderFile {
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
        let ending = Path::new(&text.source.resolved_name).extension().unwrap_or_default().to_ascii_lowercase();
        let has =
            |first: &str, seconds: &[&str]| text.tokens.array_windows().any(|[a, b]| a.is(first) && b.is_any(seconds));
        if ending == "wgsl" || (has("@", &["vertex", "fragment", "compute"]) && text.mentions(&["fn"])) {
            return Self::Wgsl(text);
        } else if ending == "slang" && text.version().is_none() {
            return Self::Slang(text);
        }
        let has_semantic = text.tokens.array_windows().any(|[a, colon, b]| {
            colon.is(":") && (b.text.to_uppercase().starts_with("SV_") || (a.is(")") && b.text.starts_with("COLOR")))
        });
        let is_hlsl = text.version().is_none()
            && !text.mentions(&["mainImage", "gl_FragColor", "gl_Position"])
            && (has_semantic || text.mentions(&["float4", "numthreads"]));
        if is_hlsl { Self::Hlsl(text) } else { Self::Glsl(text) }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Glsl(text) | Self::Hlsl(text) | Self::Slang(text) | Self::Wgsl(text) => &text.source.resolved_name,
            Self::Spirv { name, .. } => name,
        }
    }

    pub fn text(&self) -> Option<&Text> {
        match self {
            Self::Glsl(text) | Self::Hlsl(text) | Self::Slang(text) | Self::Wgsl(text) => Some(text),
            Self::Spirv { .. } => None,
        }
    }

    /// A Shadertoy's tab, with these in front of it, such as its Common tab. Each keeps its own name and lines.
    pub fn after(self, before: &[ResolvedInclude]) -> Self {
        let (Self::Glsl(Text { source, .. }), [_, ..]) = (&self, before) else { return self };
        let tab = |tab: &ResolvedInclude| format!("#line 1 \"{}\"\n{}\n", quotable(&tab.resolved_name), tab.content);
        let source = ResolvedInclude {
            content: before.iter().chain([source]).map(tab).collect(),
            resolved_name: source.resolved_name.clone(),
        };
        Self::Glsl(Text { tokens: lex(&source.content, &source.resolved_name), source })
    }

    /// A tab need not mention `mainImage`, since a macro of the Common tab may.
    pub fn may_be_shadertoy(&self) -> bool {
        matches!(self, Self::Glsl(text) if text.mentions(&["mainImage"]) || !text.mentions(&["main"]))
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
                let found = compiler.included(&source, &name);
                waiting.extend(found.filter(|found| !seen.contains(&found.resolved_name)));
            }
            seen.push(source.resolved_name);
        }
        false
    }
}

fn entries(compiler: &Compiler, file: &ShaderFile, stage: Stage) -> Vec<String> {
    match file {
        ShaderFile::Glsl(text) => {
            let is_compute = text.source.resolved_name.ends_with(".comp")
                || text.mentions(&["local_size_x", "local_size_x_id", "gl_GlobalInvocationID"]);
            let has_stage = match stage {
                Stage::Vertex => text.has_vertex_stage(),
                Stage::Fragment => !is_compute,
                Stage::Compute => is_compute,
            };
            Vec::from_iter(has_stage.then(|| "main".to_owned()))
        }
        ShaderFile::Hlsl(text) => hlsl::entries(compiler, text, stage),
        ShaderFile::Slang(text) => slang::entries(text, stage),
        ShaderFile::Wgsl(text) => wgsl::entries(text, stage),
        ShaderFile::Spirv { module, .. } => binary::entry_points(module, stage),
    }
}

pub fn has_vertex_stage(compiler: &Compiler, file: &ShaderFile) -> bool {
    !entries(compiler, file, Stage::Vertex).is_empty()
}

/// A file that has a fragment shader too is drawn, unless `:entry=` names its compute shader.
pub fn is_compute(compiler: &Compiler, file: &ShaderFile) -> bool {
    let found = entries(compiler, file, Stage::Compute);
    !found.is_empty()
        && (entries(compiler, file, Stage::Fragment).is_empty()
            || found.iter().any(|entry| compiler.names_entry(entry)))
}

/// GLSL is Vulkan's if it compiles as that, or if it has something that only Vulkan's has. Else it is OpenGL's.
/// `options` are those of the `last` stage.
pub fn compile_stages(
    compiler: &Compiler,
    vertex: Option<&ShaderFile>,
    last: &ShaderFile,
    options: &StageOptions,
) -> Result<Stages> {
    let texts = || vertex.into_iter().chain([last]).filter_map(ShaderFile::text);
    texts().try_for_each(Text::check_features)?;
    let compile = |language: Language| -> Result<Stages> {
        let stage = |file: &ShaderFile, stage: Stage| {
            compile_stage(compiler, file, language, &StageOptions { stage, ..*options })
        };
        let compiled = stage(last, options.stage)?;
        Ok(Stages { language, vertex: vertex.map(|file| stage(file, Stage::Vertex)).transpose()?, last: compiled })
    };
    let compiled = match (last, vertex.unwrap_or(last)) {
        (ShaderFile::Hlsl(_), ShaderFile::Hlsl(_)) => compile(Language::Hlsl),
        (ShaderFile::Slang(_), ShaderFile::Slang(_)) => compile(Language::Slang),
        (ShaderFile::Wgsl(_), ShaderFile::Wgsl(_)) => compile(Language::Wgsl),
        (ShaderFile::Glsl(_), ShaderFile::Glsl(_)) => {
            let is_surely_vulkan = texts().any(Text::is_surely_vulkan);
            compile(Language::VulkanGlsl)
                .or_else(|error| if is_surely_vulkan { Err(error) } else { compile(Language::OpenGl) })
        }
        _ => compile(Language::Spirv),
    };
    compiled.map_err(|error| explained(error, last))
}

/// Says what a compiler's error may really mean.
pub fn explained(error: Error, file: &ShaderFile) -> Error {
    let is_unknown_name =
        ["undeclared identifier", "no matching overloaded"].iter().any(|words| error.to_string().contains(words));
    match file.text().and_then(forms::refusal) {
        Some(refusal) => {
            failure!("{refusal}\nThe compiler said: {}", error.to_string().lines().next().unwrap_or_default())
        }
        None if file.may_be_shadertoy()
            && is_unknown_name
            && file
                .text()
                .is_some_and(|text| !text.source.content.starts_with("#line") && Path::new(file.name()).is_file()) =>
        {
            failure!("{error}\nIf that name is in the Shadertoy's Common tab, save the tab and add :common=FILE")
        }
        None => error,
    }
}

fn compile_stage(
    compiler: &Compiler,
    file: &ShaderFile,
    language: Language,
    options: &StageOptions,
) -> Result<Compiled> {
    let stage = options.stage;
    let mut entry: Option<String> = None;
    let mut compiled = match file {
        ShaderFile::Spirv { name, module } => {
            entry = compiler.choose_entry(name, stage, &binary::entry_points(module, stage));
            Compiled { file: name.clone(), module: module.clone(), hints: Hints::default() }
        }
        ShaderFile::Hlsl(text) => hlsl::compile(compiler, text, stage)?,
        ShaderFile::Slang(text) => slang::compile(compiler, text, stage)?,
        ShaderFile::Wgsl(text) => wgsl::compile(compiler, text, stage)?,
        ShaderFile::Glsl(text) => {
            let dialect = if language == Language::OpenGl { Dialect::OpenGl } else { Dialect::Vulkan };
            glsl::compile(compiler, text, dialect, options)?
        }
    };
    binary::keep_stage(&mut compiled.module, stage, entry.as_deref()).map_err(|error| error.at(file.name()))?;
    Ok(compiled)
}

pub fn form_name(stages: &Stages, fragment: &ShaderFile, vertex: Option<&ShaderFile>) -> String {
    let version = [Some(fragment), vertex]
        .into_iter()
        .find_map(|file| if let ShaderFile::Glsl(text) = file? { text.version() } else { None });
    let is_three_js = stages.vertex.iter().chain([&stages.last]).any(|stage| stage.hints.is_three_js);
    match (stages.language, version.unwrap_or(Version { number: 110, is_es: false })) {
        (Language::VulkanGlsl, _) => "Vulkan GLSL".to_owned(),
        (Language::Hlsl, _) => "HLSL".to_owned(),
        (Language::Slang, _) => "Slang".to_owned(),
        (Language::Wgsl, _) => "WGSL".to_owned(),
        (Language::Spirv, _) => "SPIR-V".to_owned(),
        _ if stages.last.hints.is_shadertoy => "Shadertoy".to_owned(),
        _ if is_three_js => "three.js".to_owned(),
        (_, Version { number, is_es }) => {
            format!("GLSL {}{}.{:02}", if is_es { "ES " } else { "" }, number / 100, number % 100)
        }
    }
}

/// Runs normlab's own readers of a shader's text, and not the compiler, for the fuzzer.
#[cfg(any(fuzzing, test))]
pub fn rewrite_text(content: &str, as_hlsl: bool) -> bool {
    use super::glsl::opengl;
    use super::text::tokens;

    let (ShaderFile::Glsl(text) | ShaderFile::Hlsl(text)) =
        ShaderFile::of_text(shaderc::ResolvedInclude { resolved_name: "a".to_owned(), content: content.to_owned() })
    else {
        return false;
    };
    super::text::constants::constants(&super::text::pasted::clean(content, "a").text, "a");
    let (is_runnable, _) =
        (text.check_features().and(super::text::size::check(&text.tokens)).is_ok(), text.has_vertex_stage());
    let tokens = tokens::read_preprocessed(&tokens::write_in_place(&text.of_stage(Stage::Fragment).tokens), "a");
    if as_hlsl {
        tokens::write_with_places(&hlsl::rewrite(&tokens).0);
        return is_runnable && !hlsl::entry::entry_points(&tokens, Stage::Fragment).is_empty();
    }
    let request = |stage: Stage| StageOptions { stage, macros: &[], bottom_up: false };
    [Stage::Vertex, Stage::Fragment]
        .map(|stage| opengl::rewrite(&tokens, text.version(), &request(stage), &opengl::Guess::default()).is_ok())[1]
}

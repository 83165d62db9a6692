//! Tells which language a shader's file is in, and hands it to that language's front end.

use std::collections::BTreeMap;
use std::path::Path;

use shaderc::ResolvedInclude;

use super::compiled::{Compiled, Hints, StageOptions};
use super::compiler::Compiler;
use super::conventions::{Conventions, Language};
use super::description::Stage;
use super::recipe::STANDARD;
use super::spirv::{Module, edits};
use super::text::forms;
use super::text::source::{Text, Version};
use super::text::tokens::{lex, quotable};
use super::{binary, glsl, hlsl, slang, wgsl};
use crate::error::{Error, Fault, Result, failure};
use crate::input::read_file;
use crate::limits;

/// The file of each stage of a program.
pub type StageFiles = BTreeMap<Stage, ShaderFile>;

pub struct Stages {
    pub conventions: Conventions,
    /// What users call its form, such as "Shadertoy".
    pub form: String,
    /// In the order in which they run.
    pub compiled: Vec<Compiled>,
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
        compiler.with_includes(&text.source).files.iter().any(|file| file.resolved_name.starts_with(STANDARD))
    }

    /// GLSL counts as Vulkan's until it fails to compile as that.
    fn language(&self) -> Language {
        match self {
            Self::Glsl(_) => Language::VulkanGlsl,
            Self::Hlsl(_) => Language::Hlsl,
            Self::Slang(_) => Language::Slang,
            Self::Wgsl(_) => Language::Wgsl,
            Self::Spirv { .. } => Language::Spirv,
        }
    }
}

pub fn entries(compiler: &Compiler, file: &ShaderFile, stage: Stage) -> Vec<String> {
    match file {
        ShaderFile::Glsl(text) => {
            let is_compute = text.source.resolved_name.ends_with(".comp")
                || text.mentions(&["local_size_x", "local_size_x_id", "gl_GlobalInvocationID"]);
            let has_stage = match stage {
                Stage::Vertex => text.has_vertex_stage(),
                Stage::TessControl | Stage::TessEval | Stage::Geometry => text.marks_stage(stage),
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

pub fn has_stage(compiler: &Compiler, file: &ShaderFile, stage: Stage) -> bool {
    !entries(compiler, file, stage).is_empty()
}

/// A file that has a fragment shader too is drawn, unless `:entry=` names its compute shader.
pub fn is_compute(compiler: &Compiler, file: &ShaderFile) -> bool {
    let found = entries(compiler, file, Stage::Compute);
    !found.is_empty()
        && (entries(compiler, file, Stage::Fragment).is_empty()
            || found.iter().any(|entry| compiler.names_entry(entry)))
}

/// GLSL is Vulkan's if it compiles as that, or if it has something that only Vulkan's has. Else it is OpenGL's.
/// `options` are those of the last stage, which is compiled first.
pub fn compile_stages(compiler: &Compiler, files: &StageFiles, options: &StageOptions) -> Result<Stages> {
    let last = &files[&options.stage];
    let texts = || files.values().filter_map(ShaderFile::text);
    texts().try_for_each(Text::check_features)?;
    let compile = |language: Language| -> Result<Stages> {
        let mut compiled: Vec<Compiled> = Vec::new();
        for (&stage, file) in files.iter().rev() {
            let options = StageOptions { stage, is_rasterised: compiled.len() == 1, ..*options };
            compiled.insert(0, compile_stage(compiler, file, language, &options)?);
        }
        Ok(Stages { conventions: language.conventions(), form: form_name(language, files, &compiled), compiled })
    };
    let compiled = match last.language() {
        language if files.values().any(|file| file.language() != language) => compile(Language::Spirv),
        Language::VulkanGlsl if !texts().any(Text::is_surely_vulkan) => {
            compile(Language::VulkanGlsl).or_else(|_| compile(Language::OpenGl))
        }
        language => compile(language),
    };
    compiled.map_err(|error| explained(error, last))
}

/// Says what a compiler's error may really mean.
fn explained(error: Error, file: &ShaderFile) -> Error {
    let Some(text) = file.text() else { return error };
    let is_lone_tab =
        file.may_be_shadertoy() && !text.source.content.starts_with("#line") && Path::new(file.name()).is_file();
    match forms::refusal(text) {
        Some(refusal) => {
            failure!("{refusal}\nThe compiler said: {}", error.to_string().lines().next().unwrap_or_default())
        }
        None if is_lone_tab && error.fault == Some(Fault::UnknownName) => {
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
            Compiled { stage, file: name.clone(), module: module.clone(), hints: Hints::default() }
        }
        ShaderFile::Hlsl(text) => hlsl::compile(compiler, text, options)?,
        ShaderFile::Slang(text) => slang::compile(compiler, text, stage)?,
        ShaderFile::Wgsl(text) => wgsl::compile(compiler, text, stage)?,
        ShaderFile::Glsl(text) => glsl::compile(compiler, text, language, options)?,
    };
    binary::keep_stage(&mut compiled.module, stage, entry.as_deref()).map_err(|error| error.at(file.name()))?;
    if language.conventions().needs_zeroing {
        edits::zero_variables(&mut compiled.module);
    }
    Ok(compiled)
}

fn form_name(language: Language, files: &StageFiles, stages: &[Compiled]) -> String {
    let version = files.values().rev().find_map(|file| file.text()?.version());
    match (language, version.unwrap_or(Version { number: 110, is_es: false })) {
        (Language::VulkanGlsl, _) => "Vulkan GLSL".to_owned(),
        (Language::Hlsl, _) => "HLSL".to_owned(),
        (Language::Slang, _) => "Slang".to_owned(),
        (Language::Wgsl, _) => "WGSL".to_owned(),
        (Language::Spirv, _) => "SPIR-V".to_owned(),
        (Language::OpenGl, _) if stages.iter().any(|stage| stage.hints.is_shadertoy) => "Shadertoy".to_owned(),
        (Language::OpenGl, _) if stages.iter().any(|stage| stage.hints.is_three_js) => "three.js".to_owned(),
        (Language::OpenGl, Version { number, is_es }) => {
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
        tokens::write_with_places(&hlsl::for_glslang(&hlsl::rewrite(&tokens, &|_| None).0));
        return is_runnable && !hlsl::entry::entry_points(&tokens, Stage::Fragment).is_empty();
    }
    let request =
        |stage: Stage| StageOptions { stage, macros: &[], bottom_up: false, is_rasterised: stage == Stage::Vertex };
    [Stage::Vertex, Stage::Fragment]
        .map(|stage| opengl::rewrite(&tokens, text.version(), &request(stage), &opengl::Guess::default()).is_ok())[1]
}

//! GLSL to SPIR-V with shaderc, and the search for `#include` files.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use shaderc::{CompilationArtifact, CompileOptions, IncludeType, OptimizationLevel, ResolvedInclude};

use super::description::{Shader, Stage};
use super::revision::{Revision, Sources};
use super::spirv::reflect::reflect;
use super::spirv::{self, Module};
use super::text;
use super::text::constants::constants;
use super::text::pasted::{Cleaned, clean};
use super::text::tokens::{Token, directive, joined, lex, lines, quotable, unquoted};
use crate::error::{Result, failure};
use crate::input::{read_text, record_input};
use crate::limits;

/// Text files by name.
pub type Files = BTreeMap<String, String>;

/// How normlab's own include files are named in messages.
pub const STANDARD: &str = "<normlab>/";

/// One run of shaderc.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub source: &'a ResolvedInclude,
    pub stage: Stage,
    pub entry: &'a str,
    pub macros: &'a [(String, usize)],
    /// False for text that has already been checked.
    pub checks_size: bool,
    /// Sets any further options.
    pub options: fn(&mut CompileOptions),
    /// Changes each included file before shaderc sees it.
    pub edit: &'a dyn Fn(ResolvedInclude) -> Result<ResolvedInclude>,
}

impl<'a> Job<'a> {
    pub fn new(source: &'a ResolvedInclude, stage: Stage) -> Self {
        Self { source, stage, entry: "main", macros: &[], checks_size: true, options: |_| (), edit: &Ok }
    }

    /// The same job must have been compiled without this first, so that what is too large has been refused.
    pub fn optimised(self) -> Self {
        Self {
            options: |options| options.set_optimization_level(OptimizationLevel::Performance),
            checks_size: false,
            ..self
        }
    }
}

pub struct Compiler<'a> {
    shaderc: &'static shaderc::Compiler,
    includes: &'a Files,
    read: RefCell<&'a mut Vec<PathBuf>>,
    pub revision: Revision,
    pub sources: RefCell<Sources>,
    /// Files that lie inside another, as a Shadertoy's tabs do in its JSON.
    pub embedded: BTreeMap<PathBuf, String>,
}

impl<'a> Compiler<'a> {
    pub fn new(includes: &'a Files, read: &'a mut Vec<PathBuf>) -> Result<Self> {
        // There is one for good, since glslang makes its tables of built-in functions again after the last has gone.
        static SHADERC: LazyLock<shaderc::Result<shaderc::Compiler>> = LazyLock::new(shaderc::Compiler::new);
        let shaderc = SHADERC.as_ref().map_err(|error| failure!("cannot start shaderc: {error}"))?;
        Ok(Self {
            shaderc,
            includes,
            read: RefCell::new(read),
            revision: Revision::default(),
            sources: RefCell::default(),
            embedded: BTreeMap::new(),
        })
    }

    pub fn includes(&self) -> &'a Files {
        self.includes
    }

    pub fn note_read(&self, path: &Path) {
        record_input(path);
        let mut read = self.read.borrow_mut();
        if !read.iter().any(|known| known == path) {
            read.push(path.to_owned());
        }
    }

    pub fn note(&self, note: String) {
        let notes = &mut self.sources.borrow_mut().notes;
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    /// The revision's value for a key such as `blend`. Asking makes it one of the effect's keys, unless the shader
    /// has a constant of that name.
    pub fn setting(&self, key: &str) -> Option<&str> {
        let mut sources = self.sources.borrow_mut();
        if sources.constants.iter().any(|constant| constant.name == key) {
            return None;
        } else if !sources.keys.iter().any(|known| known == key) {
            sources.keys.push(key.to_owned());
        }
        self.revision.settings.get(key).map(String::as_str)
    }

    /// The one of a stage's entry points that `:entry=` names, or else the first.
    pub fn choose_entry(&self, file: &str, stage: Stage, entries: &[String]) -> Option<String> {
        let named = entries.iter().find(|entry| self.names_entry(entry));
        if named.is_none() && entries.len() > 1 {
            let (stage, all) = (stage.name(), entries.join(", "));
            self.note(format!(
                "{file} has the {stage} shaders {all}, and the first is used; :entry=NAME chooses another"
            ));
        }
        let chosen = named.or(entries.first())?;
        self.sources.borrow_mut().entries.push(chosen.clone());
        Some(chosen.clone())
    }

    pub fn names_entry(&self, entry: &str) -> bool {
        self.setting("entry").is_some_and(|names| names.split(',').any(|name| name == entry))
    }

    /// A user's text as it is compiled: with pasted characters mended, and the revision's constants in it.
    pub fn revised(&self, name: &str, text: String) -> Result<ResolvedInclude> {
        if text.contains('\0') {
            return Err(failure!("{name}: this is not text; give the shader's source"));
        }
        let text = self.revision.texts.get(name).cloned().unwrap_or(text);
        let Cleaned { text: mut content, notes } = clean(&text, name);
        notes.into_iter().for_each(|note| self.note(note));
        let found = constants(&content, name);
        for constant in found.iter().rev() {
            match self.revision.settings.get(&constant.name) {
                Some(value) => constant.set(&mut content, value)?,
                None if constant.is_unset() => {
                    self.note(format!("nothing sets the override {0}, so it is 1; add :{0}=VALUE", constant.name));
                    constant.set(&mut content, "1")?;
                }
                None => {}
            }
        }
        let mut sources = self.sources.borrow_mut();
        if sources.texts.insert(name.to_owned(), text).is_none() {
            sources.constants.extend(found);
        }
        Ok(ResolvedInclude { resolved_name: name.to_owned(), content })
    }

    /// Holds a text, with all that it includes, to the limits that keep a compiler alive.
    pub fn check_size(&self, source: &ResolvedInclude) -> Result<()> {
        let (mut tokens, mut seen): (Vec<Token>, Vec<PathBuf>) = Default::default();
        self.gather(source, &mut tokens, &mut seen);
        text::size::check(&tokens).map_err(|error| error.with_remedy("make it smaller, or use a loop"))
    }

    /// The file that an `#include` of `source` names. `name` has its quotes or its angle brackets.
    pub fn included(&self, source: &ResolvedInclude, name: &str) -> Option<ResolvedInclude> {
        let folder = Path::new(&source.resolved_name).parent().filter(|_| name.starts_with('"'));
        self.find(folder, name.trim_matches(['"', '<', '>'])).ok()
    }

    /// Each file comes once. One that cannot be found is for the compiler to report.
    fn gather(&self, source: &ResolvedInclude, tokens: &mut Vec<Token>, seen: &mut Vec<PathBuf>) {
        if seen.contains(&identity(&source.resolved_name)) || limits::INCLUDES.check(seen.len()).is_err() {
            return;
        }
        seen.push(identity(&source.resolved_name));
        for line in lines(&lex(&source.content, &source.resolved_name)) {
            match directive(line, "include").map(joined) {
                Some(name) => self.included(source, &name).iter().for_each(|found| self.gather(found, tokens, seen)),
                None => tokens.extend_from_slice(line),
            }
        }
    }

    /// Compiles twice: optimising drops the declarations that nothing uses, and those can be parameters too.
    pub fn compile(&self, folder: &Path, file: &str, stage: Stage, macros: &[(String, usize)]) -> Result<Shader> {
        let source = self.find(Some(folder), file)?;
        let job = Job { macros, ..Job::new(&source, stage) };
        let (declared, optimised) = (self.to_spirv(job)?, self.to_spirv(job.optimised())?);
        reflect(&source.resolved_name, stage, &declared, &optimised).map_err(|error| error.at(&source.resolved_name))
    }

    /// Looks in `folder`, then among normlab's own files.
    pub fn find(&self, folder: Option<&Path>, file: &str) -> Result<ResolvedInclude> {
        match (folder.map(|folder| folder.join(file)), self.includes.get(file)) {
            (Some(path), _) if let Some(text) = self.embedded.get(&path) => {
                self.revised(&path.display().to_string(), text.clone())
            }
            (Some(path), standard) if path.exists() || standard.is_none() => {
                self.note_read(&path);
                self.revised(&path.display().to_string(), read_text(&path, limits::EFFECT_FILE_BYTES)?)
            }
            (_, Some(content)) => {
                Ok(ResolvedInclude { resolved_name: format!("{STANDARD}{file}"), content: content.clone() })
            }
            (_, None) => Err(failure!("normlab has no include file '{file}'; put quotes around your own")),
        }
    }

    pub fn to_spirv(&self, job: Job) -> Result<Module> {
        let kind = match job.stage {
            Stage::Vertex => shaderc::ShaderKind::Vertex,
            Stage::Fragment => shaderc::ShaderKind::Fragment,
            Stage::Compute => shaderc::ShaderKind::Compute,
        };
        let ResolvedInclude { resolved_name, content } = job.source;
        let compiled = self.run(job, |options| {
            self.shaderc.compile_into_spirv(content, kind, &quotable(resolved_name), job.entry, Some(options))
        })?;
        let mut module = Module::parse(compiled.as_binary())?;
        module.drop_source_text();
        module.rename_files(unquoted);
        spirv::size::check(&module).map_err(|error| error.at(resolved_name).with_remedy("make it smaller"))?;
        Ok(module)
    }

    /// The source with its macros and includes expanded, and `#line` wherever the file changes.
    pub fn preprocess(&self, job: Job) -> Result<String> {
        let ResolvedInclude { resolved_name, content } = job.source;
        self.run(job, |options| self.shaderc.preprocess(content, &quotable(resolved_name), job.entry, Some(options)))
            .map(|done| done.as_text())
    }

    fn run(
        &self,
        job: Job,
        call: impl FnOnce(&CompileOptions) -> shaderc::Result<CompilationArtifact>,
    ) -> Result<CompilationArtifact> {
        let source = job.source;
        if job.checks_size {
            self.check_size(source)?;
        }
        let chain: RefCell<Vec<PathBuf>> = RefCell::new(vec![identity(&source.resolved_name)]);
        let count: Cell<u64> = Cell::new(0);
        let include = |file: &str, kind: IncludeType, from: &str, depth: usize| -> Result<ResolvedInclude> {
            count.set(count.get() + 1);
            limits::INCLUDES.check(count.get())?;
            let beside = kind == IncludeType::Relative && !from.starts_with(STANDARD);
            let found = self.find(Path::new(&unquoted(from)).parent().filter(|_| beside), file)?;
            let mut chain = chain.borrow_mut();
            chain.truncate(depth);
            if chain.contains(&identity(&found.resolved_name)) {
                return Err(failure!(
                    "include cycle: {} ends up including itself; remove this line",
                    found.resolved_name
                ));
            }
            chain.push(identity(&found.resolved_name));
            (job.edit)(found).map(|found| ResolvedInclude { resolved_name: quotable(&found.resolved_name), ..found })
        };
        // shaderc retries a failed "file" as <file>, which would hide the first reason.
        let first_failure: RefCell<Option<String>> = RefCell::new(None);
        let mut options = CompileOptions::new().map_err(|error| failure!("cannot start shaderc: {error}"))?;
        options.set_target_env(shaderc::TargetEnv::Vulkan, shaderc::EnvVersion::Vulkan1_2 as u32);
        options.set_generate_debug_info();
        (job.options)(&mut options);
        options.set_include_callback(|file, kind, from, depth| {
            include(file, kind, from, depth)
                .map_err(|error| first_failure.borrow_mut().get_or_insert(error.to_string().replace('\0', "")).clone())
        });
        for (name, value) in job.macros {
            options.add_macro_definition(name, Some(&value.to_string()));
        }
        match call(&options) {
            Ok(done) => Ok(done),
            Err(shaderc::Error::CompilationError(_, log)) => Err(failure!("{}", unquoted(log.trim()))),
            Err(other) => Err(failure!("{}: {other}", source.resolved_name)),
        }
    }
}

/// The same for every way to spell a file's path.
fn identity(name: &str) -> PathBuf {
    std::fs::canonicalize(name).unwrap_or_else(|_| PathBuf::from(name))
}

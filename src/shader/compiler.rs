//! GLSL to SPIR-V with shaderc, and the search for `#include` files.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use shaderc::{CompilationArtifact, CompileOptions, IncludeType, ResolvedInclude};

use super::bundle::bundle;
use super::description::{PoseData, Resource, Shader, Source, Stage};
use super::includes::{Included, identity};
use super::recipe::{self, Precompiled, Request, STANDARD};
use super::revision::{Key, Revision, Sources};
use super::spirv::reflect::reflect;
use super::spirv::{self, Module};
use super::text::constants::constants;
use super::text::pasted::{Cleaned, clean};
use super::text::tokens::{Token, directive, joined, lex, lines, quotable, unquoted};
use crate::error::{Error, Fault, Result, failure};
use crate::input::{read_text, record_input};
use crate::limits;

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
    /// Changes each line of shaderc's log.
    pub tidy_log: &'a dyn Fn(&str) -> String,
}

impl<'a> Job<'a> {
    pub fn new(source: &'a ResolvedInclude, stage: Stage) -> Self {
        Self {
            source,
            stage,
            entry: "main",
            macros: &[],
            checks_size: true,
            options: |_| (),
            edit: &Ok,
            tidy_log: &str::to_owned,
        }
    }

    /// The same job must have been compiled without this first, so that what is too large has been refused.
    pub fn optimised(self) -> Self {
        Self { options: recipe::optimise, checks_size: false, ..self }
    }
}

#[derive(Default)]
pub struct Compiler {
    pub revision: Revision,
    /// What `effect.toml` says of the constants and keys. The revision wins over it.
    pub defaults: BTreeMap<String, String>,
    pub sources: RefCell<Sources>,
    /// Files that are not on disk: a built-in effect's, or a Shadertoy's tabs.
    pub embedded: BTreeMap<PathBuf, String>,
    /// It takes what `build.rs` has compiled, and then reads no source.
    pub takes_precompiled: bool,
}

impl Compiler {
    pub fn note_read(&self, path: &Path) {
        record_input(path);
        let files = &mut self.sources.borrow_mut().files;
        if !files.iter().any(|known| known == path) {
            files.push(path.to_owned());
        }
    }

    /// The text of an embedded file, or else of the one on disk.
    pub fn read(&self, path: &Path) -> Result<String> {
        if let Some(text) = self.embedded.get(path) {
            return Ok(text.clone());
        }
        self.note_read(path);
        read_text(path, limits::EFFECT_FILE_BYTES)
    }

    pub fn has_file(&self, path: &Path) -> bool {
        self.embedded.contains_key(path) || path.exists()
    }

    pub fn note(&self, note: String) {
        let notes = &mut self.sources.borrow_mut().notes;
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    /// The revision's value for a key. Asking makes it one of the effect's keys, unless the shader
    /// has a constant of that name.
    pub fn setting(&self, key: Key) -> Option<&str> {
        let mut sources = self.sources.borrow_mut();
        if sources.constants.iter().any(|constant| constant.name == key.name()) {
            return None;
        } else if !sources.keys.contains(&key) {
            sources.keys.push(key);
        }
        self.value_of(key.name())
    }

    /// Of a constant, a macro or a key.
    pub fn value_of(&self, name: &str) -> Option<&str> {
        let places = [&self.revision.settings, &self.revision.from_values, &self.defaults];
        places.into_iter().find_map(|place| place.get(name)).map(String::as_str)
    }

    /// The user's macros, each with its value.
    pub fn defines(&self) -> BTreeMap<String, String> {
        let mut defines = self.sources.borrow().preprocessor.defines.clone();
        for (name, value) in &mut defines {
            *value = self.value_of(name).unwrap_or(value).to_owned();
        }
        defines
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
        self.setting(Key::Entry).is_some_and(|names| names.split(',').any(|name| name == entry))
    }

    /// A user's text as it is compiled: with pasted characters mended, and the revision's constants in it.
    pub fn revised(&self, name: &str, text: String) -> Result<ResolvedInclude> {
        if text.contains('\0') {
            return Err(failure!("{name}: this is not text; give the shader's source"));
        }
        let text = self.revision.texts.get(name).cloned().unwrap_or(text);
        let Cleaned { text: mut content, notes } = clean(&text, name);
        notes.into_iter().for_each(|note| self.note(note));
        content = without_line_directives(&content);
        let found = constants(&content, name);
        for constant in found.iter().rev() {
            match self.value_of(&constant.name) {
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

    /// A source with all that its `#include` lines name.
    pub(super) fn with_includes(&self, source: &ResolvedInclude) -> Included {
        Included::walk(source, &|from: &ResolvedInclude, line: &[Token]| {
            let Some(name) = directive(line, "include").map(joined) else { return Vec::new() };
            let folder = Path::new(&from.resolved_name).parent().filter(|_| name.starts_with('"'));
            Vec::from_iter(self.find_include(folder, name.trim_matches(['"', '<', '>'])).ok())
        })
    }

    /// GLSL that is written for normlab. `Precompiled` says why it is compiled twice.
    pub fn compile(&self, folder: &Path, file: &str, stage: Stage, macros: &[(String, usize)]) -> Result<Shader> {
        let request = Request { folder: folder.display().to_string(), file: file.to_owned(), macros: macros.to_vec() };
        let (path, declared, optimised) = match bundle().shaders.get(&request).filter(|_| self.takes_precompiled) {
            Some(Precompiled { path, declared, optimised }) => {
                (path.clone(), Module::parse(declared)?, Module::parse(optimised)?)
            }
            None => {
                let source = self.find(Some(folder), file)?;
                let job = Job { macros, ..Job::new(&source, stage) };
                (source.resolved_name.clone(), self.to_spirv(job)?, self.to_spirv(job.optimised())?)
            }
        };
        let mut shader = reflect(&path, stage, &declared, &optimised).map_err(|error| error.at(&path))?;
        for binding in &mut shader.bindings {
            if let Resource::StorageBuffer { aliases, .. } = &binding.resource
                && let Some(data) = aliases.iter().find_map(|name| PoseData::named(name))
            {
                binding.source = Source::Pose(data);
            }
        }
        Ok(shader)
    }

    /// Looks in `folder`, then among normlab's own files.
    pub fn find(&self, folder: Option<&Path>, file: &str) -> Result<ResolvedInclude> {
        match (folder.map(|folder| folder.join(file)), bundle().includes.get(file)) {
            (Some(path), standard) if self.has_file(&path) || standard.is_none() => {
                self.revised(&path.display().to_string(), self.read(&path)?)
            }
            (_, Some(content)) => {
                Ok(ResolvedInclude { resolved_name: format!("{STANDARD}{file}"), content: content.clone() })
            }
            (_, None) => Err(failure!("normlab has no include file '{file}'; put quotes around your own")),
        }
    }

    /// Looks in `beside`, in each of the include folders, and then among normlab's own files.
    pub fn find_include(&self, beside: Option<&Path>, file: &str) -> Result<ResolvedInclude> {
        let further = self.sources.borrow().preprocessor.include_folders.clone();
        let mut folders = beside.into_iter().chain(further.iter().map(PathBuf::as_path));
        match folders.find(|folder| self.has_file(&folder.join(file))) {
            Some(folder) => self.find(Some(folder), file),
            None => self.find(beside, file).map_err(|error| error.with_remedy("-I DIR adds a folder to look in")),
        }
    }

    pub fn to_spirv(&self, job: Job) -> Result<Module> {
        let kind = match job.stage {
            Stage::Vertex => shaderc::ShaderKind::Vertex,
            Stage::TessControl => shaderc::ShaderKind::TessControl,
            Stage::TessEval => shaderc::ShaderKind::TessEvaluation,
            Stage::Geometry => shaderc::ShaderKind::Geometry,
            Stage::Fragment => shaderc::ShaderKind::Fragment,
            Stage::Compute => shaderc::ShaderKind::Compute,
        };
        let ResolvedInclude { resolved_name, content } = job.source;
        let compiled = self.run(job, |shaderc, options| {
            shaderc.compile_into_spirv(content, kind, &quotable(resolved_name), job.entry, Some(options))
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
        self.run(job, |shaderc, options| {
            shaderc.preprocess(content, &quotable(resolved_name), job.entry, Some(options))
        })
        .map(|done| done.as_text())
    }

    fn run(
        &self,
        job: Job,
        call: impl FnOnce(&shaderc::Compiler, &CompileOptions) -> shaderc::Result<CompilationArtifact>,
    ) -> Result<CompilationArtifact> {
        // There is one for good, since glslang makes its tables of built-in functions again after the last has gone.
        static SHADERC: LazyLock<shaderc::Result<shaderc::Compiler>> = LazyLock::new(shaderc::Compiler::new);
        let shaderc = SHADERC.as_ref().map_err(|error| failure!("cannot start shaderc: {error}"))?;
        let source = job.source;
        if job.checks_size {
            self.with_includes(source).check_size()?;
        }
        let chain: RefCell<Vec<PathBuf>> = RefCell::new(vec![identity(&source.resolved_name)]);
        let count: Cell<u64> = Cell::new(0);
        let include = |file: &str, kind: IncludeType, from: &str, depth: usize| -> Result<ResolvedInclude> {
            count.set(count.get() + 1);
            limits::INCLUDES.check(count.get())?;
            let beside = kind == IncludeType::Relative && !from.starts_with(STANDARD);
            let found = self.find_include(Path::new(&unquoted(from)).parent().filter(|_| beside), file)?;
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
        let mut options =
            recipe::shaderc_options(job.macros).map_err(|error| failure!("cannot start shaderc: {error}"))?;
        (job.options)(&mut options);
        for (name, value) in self.defines() {
            options.add_macro_definition(&name, Some(&value));
        }
        options.set_include_callback(|file, kind, from, depth| {
            include(file, kind, from, depth)
                .map_err(|error| first_failure.borrow_mut().get_or_insert(error.to_string().replace('\0', "")).clone())
        });
        match call(shaderc, &options) {
            Ok(done) => Ok(done),
            Err(shaderc::Error::CompilationError(_, log)) => Err(compile_error(&log, job)),
            Err(other) => Err(failure!("{}: {other}", source.resolved_name)),
        }
    }
}

/// A build step's `#line` names a place that normlab cannot show or edit. Without it, each line has its real one.
fn without_line_directives(text: &str) -> String {
    let mut plain = text.to_owned();
    for line in lines(&lex(text, "")).filter(|line| directive(line, "line").is_some()) {
        let place = line[0].offset..line[line.len() - 1].end();
        let blank: String = text[place.clone()].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }).collect();
        plain.replace_range(place, &blank);
    }
    plain
}

/// glslang tells of its errors only in words, so this is where they are read.
fn compile_error(log: &str, job: Job) -> Error {
    let mut lines: Vec<String> = unquoted(log.trim()).lines().map(job.tidy_log).collect();
    if lex(&job.source.content, "").iter().any(|token| token.is("\u{fffd}")) {
        lines.push("Its code has a character that is not in UTF-8; save the file as UTF-8".to_owned());
    }
    let error = failure!("{}", lines.join("\n"));
    if log.contains("undeclared identifier") || log.contains("no matching overloaded") {
        return error.with_fault(Fault::UnknownName);
    }
    error
}

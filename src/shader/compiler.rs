//! GLSL to SPIR-V with shaderc, and the search for `#include` files.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use shaderc::{CompilationArtifact, CompileOptions, IncludeType, OptimizationLevel, ResolvedInclude};

use super::description::{Shader, Stage};
use super::spirv::Module;
use super::spirv::reflect::reflect;
use crate::error::{Result, failure};
use crate::input::read_text;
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
    /// Sets any further options.
    pub options: fn(&mut CompileOptions),
    /// Changes each included file before shaderc sees it.
    pub edit: &'a dyn Fn(ResolvedInclude) -> Result<ResolvedInclude>,
}

impl<'a> Job<'a> {
    pub fn new(source: &'a ResolvedInclude, stage: Stage) -> Self {
        Self { source, stage, entry: "main", macros: &[], options: |_| (), edit: &Ok }
    }

    pub fn optimised(self) -> Self {
        Self { options: |options| options.set_optimization_level(OptimizationLevel::Performance), ..self }
    }
}

pub struct Compiler<'a> {
    shaderc: shaderc::Compiler,
    includes: &'a Files,
    read: RefCell<&'a mut Vec<PathBuf>>,
}

impl<'a> Compiler<'a> {
    pub fn new(includes: &'a Files, read: &'a mut Vec<PathBuf>) -> Result<Self> {
        let shaderc = shaderc::Compiler::new().map_err(|error| failure!("cannot start shaderc: {error}"))?;
        Ok(Self { shaderc, includes, read: RefCell::new(read) })
    }

    pub fn includes(&self) -> &'a Files {
        self.includes
    }

    pub fn note_read(&self, path: &Path) {
        let mut read = self.read.borrow_mut();
        if !read.iter().any(|known| known == path) {
            read.push(path.to_owned());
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
        let local = folder.map(|folder| folder.join(file));
        let (resolved_name, content) = match (local, self.includes.get(file)) {
            (Some(path), standard) if path.exists() || standard.is_none() => {
                self.note_read(&path);
                (path.display().to_string(), read_text(&path, limits::EFFECT_FILE_BYTES)?)
            }
            (_, Some(content)) => (format!("{STANDARD}{file}"), content.clone()),
            (_, None) => {
                return Err(failure!("normlab has no include file '{file}'; put quotes around your own"));
            }
        };
        if content.contains('\0') {
            return Err(failure!("{resolved_name}: this is not text; give the GLSL source"));
        }
        Ok(ResolvedInclude { resolved_name, content })
    }

    pub fn to_spirv(&self, job: Job) -> Result<Module> {
        let kind = match job.stage {
            Stage::Vertex => shaderc::ShaderKind::Vertex,
            Stage::Fragment => shaderc::ShaderKind::Fragment,
        };
        let ResolvedInclude { resolved_name, content } = job.source;
        let compiled = self.run(job, |options| {
            self.shaderc.compile_into_spirv(content, kind, resolved_name, job.entry, Some(options))
        })?;
        let mut module = Module::parse(compiled.as_binary())?;
        module.drop_source_text();
        Ok(module)
    }

    /// The source with its macros and includes expanded, and `#line` wherever the file changes.
    pub fn preprocess(&self, job: Job) -> Result<String> {
        let ResolvedInclude { resolved_name, content } = job.source;
        self.run(job, |options| self.shaderc.preprocess(content, resolved_name, job.entry, Some(options)))
            .map(|done| done.as_text())
    }

    fn run(
        &self,
        job: Job,
        call: impl FnOnce(&CompileOptions) -> shaderc::Result<CompilationArtifact>,
    ) -> Result<CompilationArtifact> {
        let source = job.source;
        let chain: RefCell<Vec<PathBuf>> = RefCell::new(vec![identity(&source.resolved_name)]);
        let count: Cell<u64> = Cell::new(0);
        let include = |file: &str, kind: IncludeType, from: &str, depth: usize| -> Result<ResolvedInclude> {
            count.set(count.get() + 1);
            limits::INCLUDES.check(count.get())?;
            let beside = kind == IncludeType::Relative && !from.starts_with(STANDARD);
            let found = self.find(Path::new(from).parent().filter(|_| beside), file)?;
            let mut chain = chain.borrow_mut();
            chain.truncate(depth);
            if chain.contains(&identity(&found.resolved_name)) {
                return Err(failure!(
                    "include cycle: {} ends up including itself; remove this line",
                    found.resolved_name
                ));
            }
            chain.push(identity(&found.resolved_name));
            (job.edit)(found)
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
            Err(shaderc::Error::CompilationError(_, log)) => Err(failure!("{}", log.trim())),
            Err(other) => Err(failure!("{}: {other}", source.resolved_name)),
        }
    }
}

/// The same for every way to spell a file's path.
fn identity(name: &str) -> PathBuf {
    std::fs::canonicalize(name).unwrap_or_else(|_| PathBuf::from(name))
}

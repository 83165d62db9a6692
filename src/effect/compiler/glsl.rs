//! GLSL to SPIR-V with shaderc, and the search for `#include` files.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};

use shaderc::{CompileOptions, IncludeType, OptimizationLevel, ResolvedInclude};

use super::Files;
use super::reflect::{Shader, Stage, reflect};
use crate::error::{Result, failure};
use crate::input::read_text;
use crate::limits;

/// How normlab's own include files are named in messages.
const STANDARD: &str = "<normlab>/";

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

    /// Compiles twice: optimising strips the names that reflection needs.
    pub fn compile(&self, folder: &Path, file: &str, stage: Stage, macros: &[(String, usize)]) -> Result<Shader> {
        let source = self.find(Some(folder), file)?;
        let named = self.to_spirv(&source, stage, macros, OptimizationLevel::Zero)?;
        let optimised = self.to_spirv(&source, stage, macros, OptimizationLevel::Performance)?;
        reflect(&source.resolved_name, stage, &named, optimised).map_err(|error| error.at(&source.resolved_name))
    }

    /// Looks in `folder`, then among normlab's own files.
    fn find(&self, folder: Option<&Path>, file: &str) -> Result<ResolvedInclude> {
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

    fn to_spirv(
        &self,
        source: &ResolvedInclude,
        stage: Stage,
        macros: &[(String, usize)],
        level: OptimizationLevel,
    ) -> Result<Vec<u32>> {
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
            Ok(found)
        };
        // shaderc retries a failed "file" as <file>, which would hide the first reason.
        let first_failure: RefCell<Option<String>> = RefCell::new(None);
        let mut options = CompileOptions::new().map_err(|error| failure!("cannot start shaderc: {error}"))?;
        options.set_target_env(shaderc::TargetEnv::Vulkan, shaderc::EnvVersion::Vulkan1_2 as u32);
        options.set_optimization_level(level);
        options.set_include_callback(|file, kind, from, depth| {
            include(file, kind, from, depth)
                .map_err(|error| first_failure.borrow_mut().get_or_insert(error.to_string().replace('\0', "")).clone())
        });
        for (name, value) in macros {
            options.add_macro_definition(name, Some(&value.to_string()));
        }
        let kind = match stage {
            Stage::Vertex => shaderc::ShaderKind::Vertex,
            Stage::Fragment => shaderc::ShaderKind::Fragment,
        };
        match self.shaderc.compile_into_spirv(&source.content, kind, &source.resolved_name, "main", Some(&options)) {
            Ok(spirv) => Ok(spirv.as_binary().to_vec()),
            Err(shaderc::Error::CompilationError(_, log)) => Err(failure!("{}", log.trim())),
            Err(other) => Err(failure!("{}: {other}", source.resolved_name)),
        }
    }
}

/// The same for every way to spell a file's path.
fn identity(name: &str) -> PathBuf {
    std::fs::canonicalize(name).unwrap_or_else(|_| PathBuf::from(name))
}

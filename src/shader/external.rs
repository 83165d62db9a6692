//! The compilers that are programs of their own: `slangc` and `dxc`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use super::binary;
use super::compiler::Compiler;
use super::description::Stage;
use super::revision::SourceCompiler;
use super::spirv::Module;
use crate::error::{Result, failure};
use crate::limits;
use crate::temporary::{self, TemporaryFolder};

pub const HOW_TO_GET_ONE: &str = "install the Vulkan SDK (https://vulkan.lunarg.com) or a release of Slang \
    (https://github.com/shader-slang/slang), and put slangc on the PATH or name it in NORMLAB_SLANGC";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tool {
    Slangc,
    Dxc,
}

/// A compiler that has been found.
pub struct External {
    tool: Tool,
    program: PathBuf,
}

/// One stage to compile. The file lies in a temporary folder, which takes the output too.
pub struct ExternalJob<'a> {
    pub file: &'a Path,
    pub stage: Stage,
    pub entry: &'a str,
    /// The folders to search for includes and imports.
    pub search: &'a [PathBuf],
    /// It has types such as `float16_t`, which `dxc` takes only when told.
    pub has_16_bits: bool,
    /// Turns the names of temporary files back into the user's, in messages and line numbers.
    pub rename: &'a dyn Fn(&str) -> String,
}

impl Tool {
    fn name(self) -> &'static str {
        if self == Self::Slangc { "slangc" } else { "dxc" }
    }

    /// Looks in its variable, on the PATH, and in the Vulkan SDK. The `dxc` of the Windows SDK is passed over, since it
    /// cannot write SPIR-V.
    pub fn find(self) -> Result<Option<External>> {
        let variable = format!("NORMLAB_{}", self.name().to_uppercase());
        let file = format!("{}{}", self.name(), std::env::consts::EXE_SUFFIX);
        if let Some(named) = std::env::var_os(&variable).filter(|named| !named.is_empty()).map(PathBuf::from) {
            let program = [named.join(&file), named.clone()].into_iter().find(|path| path.is_file());
            let missing = || failure!("{variable} names {}, which does not exist; {HOW_TO_GET_ONE}", named.display());
            return Ok(Some(External { tool: self, program: program.ok_or_else(missing)? }));
        }
        let path = std::env::var_os("PATH").unwrap_or_default();
        let sdk = std::env::var_os("VULKAN_SDK").map(|sdk| Path::new(&sdk).join("bin"));
        let places = std::env::split_paths(&path).chain(sdk).map(|folder| folder.join(&file));
        let mut found = places.filter(|place| place.is_file()).map(|program| External { tool: self, program });
        Ok(found.find(|external| self == Self::Slangc || external.writes_spirv()))
    }
}

impl External {
    fn writes_spirv(&self) -> bool {
        let Ok(folder) = TemporaryFolder::new() else { return false };
        let file = folder.path().join("probe.hlsl");
        let job = ExternalJob {
            file: &file,
            stage: Stage::Fragment,
            entry: "main",
            search: &[],
            has_16_bits: false,
            rename: &str::to_owned,
        };
        std::fs::write(&file, "float4 main() : SV_Target { return 1; }").is_ok()
            && self.compile(&Compiler::default(), &job).is_ok()
    }

    pub fn compile(&self, compiler: &Compiler, job: &ExternalJob) -> Result<Module> {
        let (output, log) = (job.file.with_extension("normlab.spv"), job.file.with_extension("normlab.log"));
        let (stage, profile) = match job.stage {
            Stage::Vertex => ("vertex", "vs_6_2"),
            Stage::TessControl => ("hull", "hs_6_2"),
            Stage::TessEval => ("domain", "ds_6_2"),
            Stage::Geometry => ("geometry", "gs_6_2"),
            Stage::Fragment => ("fragment", "ps_6_2"),
            Stage::Compute => ("compute", "cs_6_2"),
        };
        let flags: &[&str] = match self.tool {
            // Some builds of slangc have no optimiser. A driver has its own.
            Tool::Slangc => &[
                "-target",
                "spirv",
                "-O0",
                "-g1",
                "-matrix-layout-column-major",
                "-entry",
                job.entry,
                "-stage",
                stage,
                "-o",
            ],
            Tool::Dxc => {
                &["-spirv", "-fspv-target-env=vulkan1.2", "-fspv-debug=line", "-T", profile, "-E", job.entry, "-Fo"]
            }
        };
        let search = job.search.iter().flat_map(|folder| [OsString::from("-I"), folder.into()]);
        let mut command = Command::new(&self.program);
        command.arg(job.file).args(flags).arg(&output).args(search);
        command.args(compiler.defines().iter().map(|(name, value)| format!("-D{name}={value}")));
        // As in Direct3D, a pixel's `SV_Position.w` is w, and a structured buffer has no gaps.
        command.arg("-fvk-use-dx-position-w");
        if self.tool == Tool::Dxc {
            command.arg("-fvk-use-dx-layout").args(job.has_16_bits.then_some("-enable-16bit-types"));
        }
        let cannot_run =
            |error: std::io::Error| failure!("cannot run {}: {error}", self.program.display()).caused_by(error);
        let file = (job.rename)(&job.file.to_string_lossy());
        if temporary::run(&mut command, &log, limits::COMPILE_TIME / 2).map_err(cannot_run)?.is_none() {
            return Err(failure!("{file}: {} timed out; make the shader smaller", self.tool.name()));
        }
        let Ok(bytes) = std::fs::read(output) else {
            let said = errors(&(job.rename)(&String::from_utf8_lossy(&std::fs::read(log).unwrap_or_default())));
            return Err(failure!(
                "{}",
                if said.is_empty() { format!("{file}: {} stopped", self.tool.name()) } else { said }
            ));
        };
        let mut module = binary::parse(&bytes).map_err(|error| error.at(&file))?;
        module.rename_files(job.rename);
        compiler.sources.borrow_mut().compiler = Some(self.identity());
        Ok(module)
    }

    fn identity(&self) -> SourceCompiler {
        static VERSIONS: [OnceLock<String>; 2] = [const { OnceLock::new() }; 2];
        let ask = || {
            let said =
                Command::new(&self.program).arg(if self.tool == Tool::Slangc { "-v" } else { "--version" }).output();
            let said = said.map(|said| [said.stdout, said.stderr].concat()).unwrap_or_default();
            String::from_utf8_lossy(&said).lines().next().unwrap_or("unknown").trim().to_owned()
        };
        SourceCompiler {
            name: self.tool.name().to_owned(),
            version: VERSIONS[self.tool as usize].get_or_init(ask).clone(),
        }
    }
}

/// The errors of a log as `file:line: error: ...`. Newer versions of slangc draw each over several lines.
fn errors(log: &str) -> String {
    let mut all: Vec<String> = Vec::new();
    let mut is_in_error = false;
    for line in log.lines() {
        let drawn = line.trim_start().strip_prefix("--> ");
        let pointed = line.split_once('|').and_then(|(_, rest)| rest.trim_start().strip_prefix('^'));
        match (all.last_mut().filter(|_| is_in_error), drawn, pointed) {
            (Some(last), Some(place), _) => *last = format!("{place}: {last}"),
            (Some(last), _, Some(detail)) => *last += &format!(": {}", detail.trim_start_matches(['^', ' '])),
            _ if line.starts_with("error") || line.contains(": error") || line.contains("fatal error") => {
                all.push(line.to_owned());
                is_in_error = true;
            }
            _ => is_in_error &= !line.starts_with("warning") && !line.starts_with("note"),
        }
    }
    if all.is_empty() { log.trim().to_owned() } else { all.join("\n") }
}

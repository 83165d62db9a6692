//! A shader of the user's, to be drawn in place of one of the program's.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use ash::vk;
use shaderc::{CompileOptions, EnvVersion, TargetEnv};

use crate::error::{Error, Result, failure, usage_error};
use crate::shader::compiled::StageOptions;
use crate::shader::compiler::{Compiler, Job};
use crate::shader::description::Stage;
use crate::shader::language::{ShaderFile, StageFiles, compile_stages};
use crate::shader::spirv::{Module, fit};

/// `ID=FILE`
#[derive(Clone)]
pub struct Swap {
    pub id: String,
    pub file: PathBuf,
}

impl FromStr for Swap {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (id, file) = text.split_once('=').ok_or_else(|| usage_error!("give ID=FILE, as in 8e2b8e41=my.frag"))?;
        Ok(Self { id: super::shaders::parse_id(id)?, file: file.into() })
    }
}

fn for_vulkan(options: &mut CompileOptions, version: EnvVersion) {
    options.set_target_env(TargetEnv::Vulkan, version as u32);
}

impl Swap {
    pub fn read(&self, compiler: &Compiler) -> Result<ShaderFile> {
        let name = self.file.file_name().unwrap_or_default().to_string_lossy();
        ShaderFile::read(compiler, self.file.parent().unwrap_or(Path::new("")), &name)
    }

    /// Compiles it for a device of this Vulkan version, and refuses it unless it fits where the `original` does.
    pub fn compile(&self, stage: Stage, original: &Module, api_version: u32) -> Result<Module> {
        let compiler = Compiler::default();
        let minor = vk::api_version_minor(api_version);
        let mut module = match self.read(&compiler)? {
            // It must be Vulkan's GLSL, since normlab would choose the bindings of any other.
            ShaderFile::Glsl(text) => {
                let options: fn(&mut CompileOptions) = match minor {
                    0 => |options| for_vulkan(options, EnvVersion::Vulkan1_0),
                    1 => |options| for_vulkan(options, EnvVersion::Vulkan1_1),
                    _ => |_| (),
                };
                compiler.to_spirv(Job { options, ..Job::new(&text.source, stage) })?
            }
            other => {
                let options = StageOptions { stage, macros: &[], bottom_up: false, is_rasterised: false };
                compile_stages(&compiler, &StageFiles::from([(stage, other)]), &options)?.compiled.remove(0).module
            }
        };
        module.strip();
        let mut differences = fit::differences(original, &module);
        // The newest SPIR-V 1.x that Vulkan 1.0, 1.1, 1.2 and 1.3 take.
        let newest = [0, 3, 5, 6][minor.min(3) as usize].max(original.version >> 8 & 0xff);
        let own = module.version >> 8 & 0xff;
        if own > newest {
            differences.push(format!("it is SPIR-V 1.{own}, and the program's Vulkan 1.{minor} takes 1.{newest}"));
        }
        if differences.is_empty() {
            return Ok(module);
        }
        Err(failure!(
            "{} does not fit in its place:\n  {}\nKeep the program's declarations; --save-shaders DIR writes its shaders",
            self.file.display(),
            differences.join("\n  ")
        ))
    }
}

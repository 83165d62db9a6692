//! The program's shader modules, and the shaders in them that its pipelines use.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use ash::vk;
use twox_hash::XxHash64;

use super::protocol::{KnownModule, PipelineStage};
use crate::error::{Result, failure, usage_error};
use crate::shader::binary;
use crate::shader::description::Stage;
use crate::shader::spirv::{Module, Op, debug_info};

/// An index into [`Shaders::all`].
pub type ShaderIndex = usize;

#[derive(Default)]
pub struct Shaders {
    pub all: Vec<ProgramShader>,
    modules: Vec<StoredModule>,
    module_of_hash: HashMap<u64, u32>,
    shader_of_hash: HashMap<u64, ShaderIndex>,
}

struct StoredModule {
    words: Vec<u32>,
    hash: u64,
    entry_points: usize,
    /// The program's own, or else that of its source file.
    name: Option<String>,
}

pub struct ProgramShader {
    pub id: String,
    flag: vk::ShaderStageFlags,
    module: usize,
    entry: String,
    /// That of the first pipeline with it that the program has named.
    pub pipeline_name: Option<String>,
}

impl ProgramShader {
    /// `None` for a stage that normlab cannot compile or rewrite.
    pub fn stage(&self) -> Option<Stage> {
        // The stages' bits are in the order of `Stage`.
        Stage::ALL.get(self.flag.as_raw().trailing_zeros() as usize).copied()
    }

    pub fn stage_name(&self) -> &'static str {
        let other = if self.flag == vk::ShaderStageFlags::MESH_EXT { "mesh" } else { "task" };
        self.stage().map_or(other, Stage::name)
    }

    /// Of a pipeline's shaders, the one with the highest rank runs last.
    pub fn rank(&self) -> u32 {
        if self.stage() == Some(Stage::Fragment) { u32::MAX } else { self.flag.as_raw() }
    }
}

impl Shaders {
    pub fn add_module(&mut self, words: Vec<u32>) -> KnownModule {
        let hash = XxHash64::oneshot(0, bytemuck::cast_slice(&words));
        let mut parsed = Module::parse(&words).ok();
        let stripped = parsed.as_mut().and_then(|module| debug_info::lower(module).then(|| module.words()));
        let number = *self.module_of_hash.entry(hash).or_insert_with(|| {
            let entry_points = parsed.as_ref().map_or(0, |module| module.all(Op::EntryPoint).count());
            self.modules.push(StoredModule { words, hash, entry_points, name: parsed.as_ref().and_then(main_file) });
            self.modules.len() as u32 - 1
        });
        KnownModule { number, stripped }
    }

    pub fn name_module(&mut self, number: u32, name: String) {
        self.modules[number as usize].name = Some(name);
    }

    pub fn find_or_add(&mut self, stage: &PipelineStage) -> ShaderIndex {
        let module = &self.modules[stage.module as usize];
        let mut hash = module.hash;
        if module.entry_points > 1 {
            hash = XxHash64::oneshot(hash, format!("{} {}", stage.stage, stage.entry).as_bytes());
        }
        *self.shader_of_hash.entry(hash).or_insert_with(|| {
            self.all.push(ProgramShader {
                id: format!("{:08x}", hash >> 32),
                flag: vk::ShaderStageFlags::from_raw(stage.stage),
                module: stage.module as usize,
                entry: stage.entry.clone(),
                pipeline_name: None,
            });
            self.all.len() - 1
        })
    }

    pub fn name(&self, shader: ShaderIndex) -> Option<String> {
        let ProgramShader { module, entry, pipeline_name, .. } = &self.all[shader];
        let name = self.modules[*module].name.clone().or(pipeline_name.clone());
        match name {
            _ if entry == "main" => name,
            Some(name) => Some(format!("{name}: {entry}")),
            None => Some(entry.clone()),
        }
    }

    /// Its stage, its module with that entry point alone and any lines as `OpLine`, and the sources that this held.
    pub fn open(&self, shader: ShaderIndex) -> Result<(Stage, Module, BTreeMap<String, String>)> {
        let shader = &self.all[shader];
        let stage = shader.stage().ok_or_else(|| {
            failure!("it is a {} shader, which normlab cannot change; name another", shader.stage_name())
        })?;
        let mut module = Module::parse(&self.modules[shader.module].words)?;
        let sources = debug_info::sources(&module);
        debug_info::lower(&mut module);
        module.drop_source_text();
        binary::keep_stage(&mut module, stage, Some(&shader.entry))?;
        Ok((stage, module, sources))
    }

    /// `ID.spv` for each shader, and the sources that its module holds. A source's own name could lead out of the folder.
    pub fn files(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let mut files: BTreeMap<PathBuf, Vec<u8>> = BTreeMap::new();
        for shader in &self.all {
            let words = &self.modules[shader.module].words;
            files.insert(format!("{}.spv", shader.id).into(), bytemuck::cast_slice(words).to_vec());
            let Ok(module) = Module::parse(words) else { continue };
            let (sources, main) = (debug_info::sources(&module), main_file(&module));
            let is_alone = sources.len() == 1;
            for (file, text) in sources {
                let own = file.replace(|c: char| !c.is_alphanumeric() && !"._-".contains(c), "_");
                let is_main = is_alone || Some(&file) == main.as_ref();
                let ending = match own.rsplit_once('.') {
                    Some((_, ending)) if is_main && ending != "spv" => ending,
                    _ if is_main => "glsl",
                    _ => &format!("{own}.txt"),
                };
                files.insert(format!("{}.{ending}", shader.id).into(), text.into_bytes());
            }
        }
        files
    }
}

/// The file that has the first line of the entry function.
fn main_file(module: &Module) -> Option<String> {
    let line = module.functions().body(module.entry_function()).iter().find(|found| found.is(Op::Line))?;
    let name = module.all(Op::String).find(|string| string.operands[0] == line.operands[0])?.text(1);
    (!name.is_empty()).then_some(name)
}

/// An id as a user types it, who may stop after six digits.
pub fn parse_id(text: &str) -> Result<String> {
    if !(6..=8).contains(&text.len()) || !text.chars().all(|c| c.is_ascii_hexdigit()) {
        return Err(usage_error!("'{text}' is not a shader's id, such as 8e2b8e41; `normlab app` alone lists them"));
    }
    Ok(text.to_lowercase())
}

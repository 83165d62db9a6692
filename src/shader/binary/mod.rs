//! SPIR-V files. Unlike shaderc's output they may be anything, so the Khronos validator sees them first.

use std::process::Command;

use spirv::ExecutionModel;

use super::description::Stage;
use super::spirv::{Instruction, MAGIC, Module, Op, debug_info, size, text_words};
use crate::error::{Result, failure, how_to_install};
use crate::output::temporary_unwritable;
use crate::temporary::TemporaryFolder;
use crate::{limits, temporary};

/// `OpSource`'s numbers for its language.
const UNKNOWN_LANGUAGE: u32 = 0;
const ESSL: u32 = 1;
const GLSL: u32 = 2;
const HLSL: u32 = 5;

pub fn is_spirv(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC.to_le_bytes()) || bytes.starts_with(&MAGIC.to_be_bytes())
}

pub fn read(bytes: &[u8]) -> Result<Module> {
    let module = decode(bytes)?;
    validate(&module, &[])?;
    prepare(module)
}

/// For a compiler's output, which is taken to be valid.
pub fn parse(bytes: &[u8]) -> Result<Module> {
    prepare(decode(bytes)?)
}

fn prepare(mut module: Module) -> Result<Module> {
    module.drop_source_text();
    size::check(&module).map_err(|error| error.with_remedy("make it smaller"))?;
    Ok(module)
}

fn decode(bytes: &[u8]) -> Result<Module> {
    let word = if bytes.starts_with(&MAGIC.to_be_bytes()) { u32::from_be_bytes } else { u32::from_le_bytes };
    let (words, odd) = bytes.as_chunks::<4>();
    let mut module = Module::parse(&words.iter().copied().map(word).collect::<Vec<u32>>())?;
    if !odd.is_empty() {
        return Err(failure!("the SPIR-V is cut short; compile the shader again"));
    }
    debug_info::lower(&mut module);
    // Older validators and drivers refuse the numbers of newer languages, such as Slang's.
    for source in module.code.iter_mut().filter(|found| found.is(Op::Source)) {
        source
            .operands
            .iter_mut()
            .take(1)
            .filter(|language| **language > HLSL)
            .for_each(|language| *language = UNKNOWN_LANGUAGE);
    }
    Ok(module)
}

/// In a process of its own, so that no input can bring normlab down with it.
pub fn validate(module: &Module, flags: &[&str]) -> Result<()> {
    let in_sdk = std::env::var_os("VULKAN_SDK").map(|sdk| std::path::Path::new(&sdk).join("bin/spirv-val"));
    // On Windows, some builds read standard input as text, and stop at the first byte of 26.
    let folder = TemporaryFolder::new().map_err(temporary_unwritable)?;
    let file = folder.path().join("shader.spv");
    std::fs::write(&file, bytemuck::cast_slice(&module.words())).map_err(temporary_unwritable)?;
    let log = folder.path().join("log");
    let run = |program: &std::path::Path| {
        temporary::run(
            Command::new(program).args(["--target-env", "vulkan1.3"]).args(flags).arg(&file),
            &log,
            limits::COMPILE_TIME / 2,
        )
    };
    let ran = run("spirv-val".as_ref()).or_else(|error| run(in_sdk.as_deref().ok_or(error)?));
    let status = ran.map_err(|error| {
        failure!("cannot run spirv-val to check it ({error}); install SPIRV-Tools ({})", how_to_install("spirv-tools"))
            .caused_by(error)
    })?;
    if status.is_some_and(|status| status.success()) {
        return Ok(());
    }
    let said = std::fs::read_to_string(log).unwrap_or_default();
    let reason = said.lines().next().unwrap_or("the validator stopped").trim_start_matches("error: ");
    Err(failure!("this is not valid SPIR-V for Vulkan ({reason}); compile the shader again, for Vulkan 1.3 or earlier"))
}

fn is_of(entry: &Instruction, stage: Stage) -> bool {
    let model = match stage {
        Stage::Vertex => ExecutionModel::Vertex,
        Stage::TessControl => ExecutionModel::TessellationControl,
        Stage::TessEval => ExecutionModel::TessellationEvaluation,
        Stage::Geometry => ExecutionModel::Geometry,
        Stage::Fragment => ExecutionModel::Fragment,
        Stage::Compute => ExecutionModel::GLCompute,
    };
    entry.operands[0] == model as u32
}

pub fn entry_points(module: &Module, stage: Stage) -> Vec<String> {
    module.all(Op::EntryPoint).filter(|entry| is_of(entry, stage)).map(|entry| entry.text(2)).collect()
}

/// In GLSL a matrix takes a column. Other languages leave that to the program.
pub fn is_from_glsl(module: &Module) -> bool {
    module.all(Op::Source).any(|source| [ESSL, GLSL].contains(&source.operands[0]))
}

/// Leaves one entry point, of this stage, and calls it `main`.
pub fn keep_stage(module: &mut Module, stage: Stage, name: Option<&str>) -> Result<()> {
    let Some(kept) = module
        .all(Op::EntryPoint)
        .find(|entry| is_of(entry, stage) && name.is_none_or(|name| name == entry.text(2)))
        .cloned()
    else {
        return Err(failure!("it has no {} shader; give the file that has", stage.name()));
    };
    module.code.retain(|found| match found.op() {
        Op::EntryPoint => *found == kept,
        Op::ExecutionMode | Op::ExecutionModeId => found.operands[0] == kept.operands[1],
        _ => true,
    });
    let listed = module.interface();
    for entry in module.code.iter_mut().filter(|found| found.is(Op::EntryPoint)) {
        entry.operands = [&kept.operands[..2], &text_words("main"), &listed].concat();
    }
    Ok(())
}

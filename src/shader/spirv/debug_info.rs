//! `NonSemantic.Shader.DebugInfo.100`, which `glslang -gV`, `dxc -fspv-debug=vulkan` and Godot write in place of
//! `OpLine`. The rest of normlab reads `OpLine` alone.

use std::collections::{BTreeMap, HashMap};

use super::module::{Id, Instruction, Module};
use spirv::Op;

const SET: &str = "NonSemantic.Shader.DebugInfo.100";
/// The numbers of its instructions.
const SOURCE: u32 = 35;
const SOURCE_CONTINUED: u32 = 102;
const LINE: u32 = 103;

fn imported(module: &Module) -> Option<Id> {
    Some(module.all(Op::ExtInstImport).find(|import| import.text(1) == SET)?.operands[0])
}

/// The result, the number and the operands of an instruction of the set.
fn of_set(found: &Instruction, set: Option<Id>) -> Option<(Id, u32, &[Id])> {
    match (found.op(), &found.operands[..]) {
        (Op::ExtInst | Op::ExtInstWithForwardRefsKHR, [_, result, own, number, rest @ ..]) if Some(*own) == set => {
            Some((*result, *number, rest))
        }
        _ => None,
    }
}

/// Turns its line numbers into `OpLine`, and drops the rest of it. Returns false if the module has none.
pub fn lower(module: &mut Module) -> bool {
    let Some(set) = imported(module) else { return false };
    let numbers: HashMap<Id, u32> = module.all(Op::Constant).map(|one| (one.operands[1], one.operands[2])).collect();
    let mut files: HashMap<Id, Id> = HashMap::new();
    for found in std::mem::take(&mut module.code) {
        match of_set(&found, Some(set)) {
            Some((source, SOURCE, &[file, ..])) => drop(files.insert(source, file)),
            Some((_, LINE, [source, line, ..])) => {
                if let (Some(&file), Some(&line)) = (files.get(source), numbers.get(line)) {
                    module.code.push(Instruction::new(Op::Line, &[file, line, 0]));
                }
            }
            Some(_) => {}
            None if found.is(Op::ExtInstImport) && found.operands[0] == set => {}
            None => module.code.push(found),
        }
    }
    if !module.all(Op::ExtInstImport).any(|import| import.text(1).starts_with("NonSemantic.")) {
        let needless = ["SPV_KHR_non_semantic_info", "SPV_KHR_relaxed_extended_instruction"];
        module.code.retain(|found| !(found.is(Op::Extension) && needless.contains(&found.text(0).as_str())));
    }
    true
}

/// The text of each source file that the module holds, in either form, by the file's name.
pub fn sources(module: &Module) -> BTreeMap<String, String> {
    let strings: HashMap<Id, &Instruction> = module.all(Op::String).map(|one| (one.operands[0], one)).collect();
    let string = |id: &Id| strings.get(id).map_or(String::new(), |found| found.text(1));
    let set = imported(module);
    let mut all: Vec<(String, String)> = Vec::new();
    for found in &module.code {
        let more = match (found.op(), of_set(found, set)) {
            (Op::Source, _) if found.operands.len() > 3 => {
                all.push((string(&found.operands[2]), String::new()));
                found.text(3)
            }
            (_, Some((_, SOURCE, [file, text]))) => {
                all.push((string(file), String::new()));
                string(text)
            }
            (Op::SourceContinued, _) => found.text(0),
            (_, Some((_, SOURCE_CONTINUED, [text]))) => string(text),
            _ => continue,
        };
        if let Some((_, text)) = all.last_mut() {
            *text += &more;
        }
    }
    // For SPIR-V 1.0, glslang puts a record of its own options in front, and then starts the count again.
    let own_lines = |text: &str| match text.split_once("#line 1\n") {
        Some((_, rest)) if text.starts_with("// OpModuleProcessed") => rest.to_owned(),
        _ => text.to_owned(),
    };
    all.into_iter().filter(|(_, text)| !text.is_empty()).map(|(file, text)| (file, own_lines(&text))).collect()
}

//! Which line of the source each instruction comes from.

use std::collections::BTreeMap;

use crate::shader::spirv::{Id, Instruction, Module, Op};

/// Where an instruction comes from. With no line numbers, only its function is known.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SourcePlace {
    pub file: String,
    pub line: u32,
    pub function: Option<String>,
}

impl SourcePlace {
    /// Its line of its file's `text`.
    pub fn text_in(&self, text: &str) -> Option<String> {
        Some(text.lines().nth((self.line as usize).checked_sub(1)?)?.trim().to_owned())
    }
}

/// An instruction of a function, with its index in the module.
pub struct Placed<'a> {
    pub index: usize,
    pub place: SourcePlace,
    pub instruction: &'a Instruction,
}

/// Every instruction of every function but the line numbers themselves. `file` is the shader's own.
pub fn placed<'a>(module: &'a Module, file: &str) -> Vec<Placed<'a>> {
    let files: BTreeMap<Id, String> =
        module.all(Op::String).map(|string| (string.operands[0], string.text(1))).collect();
    let mut place = SourcePlace { file: file.to_owned(), line: 0, function: None };
    let mut all: Vec<Placed> = Vec::new();
    for (index, instruction) in module.code.iter().enumerate().skip(module.first_function()) {
        match (instruction.op(), &instruction.operands[..]) {
            (Op::Function, &[_, id, ..]) => {
                place = SourcePlace { file: file.to_owned(), line: 0, function: Some(function_name(module, id)) };
            }
            (Op::Line, &[name, line, ..]) => {
                place = SourcePlace {
                    file: files.get(&name).map_or(file, String::as_str).to_owned(),
                    line,
                    function: None,
                };
                continue;
            }
            (Op::NoLine, _) => continue,
            _ => {}
        }
        all.push(Placed { index, place: place.clone(), instruction });
    }
    all
}

pub fn by_function<'a, 'b>(code: &'a [Placed<'b>]) -> BTreeMap<Id, &'a [Placed<'b>]> {
    code.chunk_by(|_, next| !next.instruction.is(Op::Function))
        .map(|body| (body[0].instruction.operands[1], body))
        .collect()
}

/// Without the types of its parameters, which glslang adds.
pub fn function_name(module: &Module, id: Id) -> String {
    module.name(id).map_or(format!("function {id}"), |name| name.split('(').next().unwrap_or_default().to_owned())
}

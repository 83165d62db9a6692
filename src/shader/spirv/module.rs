//! A SPIR-V module as a list of instructions that can be searched and edited.
//!
//! It keeps each instruction's words and their order. rspirv's own module does not: it moves the line number that
//! stands before a function, and refuses any value that is newer than its grammar.

use spirv::{BuiltIn, Decoration, Op, StorageClass};

use crate::error::{Result, failure};

pub const MAGIC: u32 = 0x0723_0203;
const HEADER_WORDS: usize = 5;
/// From this version on, an entry point lists every global variable that it uses, not only inputs and outputs.
const LISTS_ALL_GLOBALS: u32 = 0x0001_0400;

pub type Id = u32;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Instruction {
    pub opcode: u32,
    /// In the specification's order: any result type, any result, and then the rest.
    pub operands: Vec<u32>,
}

impl Instruction {
    pub fn new(op: Op, operands: &[u32]) -> Self {
        Self { opcode: op as u32, operands: operands.to_vec() }
    }

    /// `Nop` for one that is newer than the list.
    pub fn op(&self) -> Op {
        Op::from_u32(self.opcode).unwrap_or(Op::Nop)
    }

    pub fn is(&self, op: Op) -> bool {
        self.opcode == op as u32
    }

    /// Whether it reads and writes one place in a single step, as `atomicAdd` does.
    pub fn is_atomic_update(&self) -> bool {
        (Op::AtomicExchange as u32..=Op::AtomicXor as u32).contains(&self.opcode)
    }

    pub fn discards(&self) -> bool {
        matches!(self.op(), Op::Kill | Op::TerminateInvocation | Op::DemoteToHelperInvocation)
    }

    /// The string that starts at this operand.
    pub fn text(&self, first: usize) -> String {
        let bytes = self.operands.iter().skip(first).flat_map(|word| word.to_le_bytes());
        String::from_utf8_lossy(&bytes.take_while(|&byte| byte != 0).collect::<Vec<u8>>()).into_owned()
    }

    /// Where the list of an `OpEntryPoint`'s variables starts: after its model, function and name.
    fn first_listed(&self) -> usize {
        3 + self.operands[2..].iter().take_while(|word| !word.to_le_bytes().contains(&0)).count()
    }
}

pub fn text_words(text: &str) -> Vec<u32> {
    let mut bytes = text.as_bytes().to_vec();
    bytes.resize((bytes.len() + 1).next_multiple_of(4), 0);
    bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect()
}

/// A variable outside any function.
#[derive(Debug, Clone, Copy)]
pub struct Global {
    pub id: Id,
    pub class: StorageClass,
    /// The type that it holds.
    pub ty: Id,
}

/// All but [`Module::parse`] and [`Module::words`] take it to be valid.
#[derive(Debug, Clone)]
pub struct Module {
    pub version: u32,
    /// The compiler that made it in the upper half, and that compiler's own version number in the lower.
    pub generator: u32,
    next_id: Id,
    pub code: Vec<Instruction>,
}

impl Module {
    pub fn parse(words: &[u32]) -> Result<Self> {
        let Some((&[MAGIC, version, generator, next_id, _], mut rest)) = words.split_first_chunk::<HEADER_WORDS>()
        else {
            return Err(failure!("this is not SPIR-V; compile the shader again"));
        };
        let mut code: Vec<Instruction> = Vec::new();
        // An instruction's first word holds its length above its opcode.
        while let Some(&first) = rest.first() {
            let place = words.len() - rest.len();
            let Some([_, operands @ ..]) = rest.split_off(..first as usize >> 16) else {
                return Err(failure!("the SPIR-V is cut short or damaged at word {place}; compile the shader again"));
            };
            code.push(Instruction { opcode: first & 0xffff, operands: operands.to_vec() });
        }
        Ok(Self { version, generator, next_id, code })
    }

    pub fn words(&self) -> Vec<u32> {
        let mut words = vec![MAGIC, self.version, self.generator, self.next_id, 0];
        for Instruction { opcode, operands } in &self.code {
            words.push((operands.len() as u32 + 1) << 16 | opcode);
            words.extend(operands);
        }
        words
    }

    pub fn new_id(&mut self) -> Id {
        self.next_id += 1;
        self.next_id - 1
    }

    pub fn all(&self, op: Op) -> impl Iterator<Item = &Instruction> {
        self.code.iter().filter(move |instruction| instruction.is(op))
    }

    /// Where the declarations end and the functions start.
    pub fn first_function(&self) -> usize {
        self.code.iter().position(|instruction| instruction.is(Op::Function)).unwrap_or(self.code.len())
    }

    /// Leaves only the declarations, for a caller that rewrites the functions and puts them back.
    pub fn take_functions(&mut self) -> Vec<Instruction> {
        self.code.split_off(self.first_function())
    }

    pub fn entry_function(&self) -> Id {
        self.all(Op::EntryPoint).next().map_or(0, |entry| entry.operands[1])
    }

    pub fn type_of(&self, id: Id) -> Option<&Instruction> {
        let types = Op::TypeVoid as u32..=Op::TypeFunction as u32;
        self.code.iter().find(|found| types.contains(&found.opcode) && found.operands[0] == id)
    }

    pub fn constant(&self, id: Id) -> Option<&Instruction> {
        let constants = Op::ConstantTrue as u32..=Op::SpecConstantComposite as u32;
        self.code.iter().find(|found| constants.contains(&found.opcode) && found.operands[1] == id)
    }

    /// A specialization constant has its default, and so has simple arithmetic on one.
    pub fn integer(&self, id: Id) -> Option<u32> {
        if let Some(found) = self.constant(id) {
            return (found.is(Op::Constant) || found.is(Op::SpecConstant)).then(|| found.operands[2]);
        }
        match self.all(Op::SpecConstantOp).find(|found| found.operands[1] == id)?.operands[2..] {
            [op, whole, index] if op == Op::CompositeExtract as u32 => {
                self.integer(*self.constant(whole)?.operands.get(2 + index as usize)?)
            }
            [op, a, b] => {
                let (a, b) = (self.integer(a)?, self.integer(b)?);
                match Op::from_u32(op)? {
                    Op::IAdd => a.checked_add(b),
                    Op::ISub => a.checked_sub(b),
                    Op::IMul => a.checked_mul(b),
                    Op::UDiv | Op::SDiv => a.checked_div(b),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    pub fn globals(&self) -> Vec<Global> {
        let variables = self.code[..self.first_function()].iter().filter(|found| found.is(Op::Variable));
        let global = |variable: &Instruction| {
            let ty = *self.type_of(variable.operands[0])?.operands.get(2)?;
            Some(Global { id: variable.operands[1], class: StorageClass::from_u32(variable.operands[2])?, ty })
        };
        variables.filter_map(global).collect()
    }

    /// Before SPIR-V 1.3 they were uniforms with a mark.
    pub fn storage_buffers(&self) -> Vec<Global> {
        let is_marked = |global: &Global| self.decoration(global.ty, Decoration::BufferBlock).is_some();
        self.globals()
            .into_iter()
            .filter(|global| global.class == StorageClass::StorageBuffer || is_marked(global))
            .collect()
    }

    pub fn name(&self, id: Id) -> Option<String> {
        self.all(Op::Name).find(|name| name.operands[0] == id).map(|name| name.text(1)).filter(|name| !name.is_empty())
    }

    pub fn member_name(&self, structure: Id, member: u32) -> Option<String> {
        self.all(Op::MemberName).find(|name| name.operands[..2] == [structure, member]).map(|name| name.text(2))
    }

    /// Its values, if `id` has it.
    pub fn decoration(&self, id: Id, kind: Decoration) -> Option<&[u32]> {
        self.all(Op::Decorate).find(|found| found.operands[..2] == [id, kind as u32]).map(|found| &found.operands[2..])
    }

    pub fn built_in(&self, which: BuiltIn) -> Option<Id> {
        let wanted = [Decoration::BuiltIn as u32, which as u32];
        self.all(Op::Decorate).find(|found| found.operands[1..] == wanted).map(|found| found.operands[0])
    }

    pub fn undecorate(&mut self, id: Id, kind: Decoration) {
        self.code.retain(|found| !(found.is(Op::Decorate) && found.operands[..2] == [id, kind as u32]));
    }

    pub fn decorate(&mut self, id: Id, kind: Decoration, values: &[u32]) {
        self.undecorate(id, kind);
        self.annotate(Instruction::new(Op::Decorate, &[&[id, kind as u32], values].concat()));
    }

    /// Annotations stand just before the first type.
    pub fn annotate(&mut self, annotation: Instruction) {
        let declarations = Op::TypeVoid as u32..=Op::TypeForwardPointer as u32;
        let place = self.code.iter().position(|found| declarations.contains(&found.opcode) || found.is(Op::Line));
        self.code.insert(place.unwrap_or(self.code.len()), annotation);
    }

    /// Finds a type, or adds it after the other declarations. Most types must not be declared twice.
    pub fn declare_type(&mut self, op: Op, operands: &[u32]) -> Id {
        let known = self.all(op).find(|found| found.operands[1..] == *operands).map(|found| found.operands[0]);
        known.unwrap_or_else(|| self.declare_new_type(op, operands))
    }

    pub fn declare_new_type(&mut self, op: Op, operands: &[u32]) -> Id {
        let id = self.new_id();
        self.code.insert(self.first_function(), Instruction::new(op, &[&[id], operands].concat()));
        id
    }

    /// Adds a constant or a variable after the other declarations.
    pub fn declare(&mut self, op: Op, ty: Id, operands: &[u32]) -> Id {
        let id = self.new_id();
        self.code.insert(self.first_function(), Instruction::new(op, &[&[ty, id], operands].concat()));
        id
    }

    pub fn declare_variable(&mut self, class: StorageClass, ty: Id, initial: Option<Id>) -> Id {
        let pointer = self.declare_type(Op::TypePointer, &[class as u32, ty]);
        let id = self.declare(Op::Variable, pointer, &[&[class as u32], initial.as_slice()].concat());
        if self.lists(class) {
            self.edit_interface(|listed| listed.push(id));
        }
        id
    }

    /// Whether the entry point must list a variable of this class that it uses.
    pub fn lists(&self, class: StorageClass) -> bool {
        matches!(class, StorageClass::Input | StorageClass::Output) || self.version >= LISTS_ALL_GLOBALS
    }

    /// The variables that the first entry point lists.
    pub fn interface(&self) -> Vec<Id> {
        self.all(Op::EntryPoint).next().map_or(Vec::new(), |entry| entry.operands[entry.first_listed()..].to_vec())
    }

    pub fn edit_interface(&mut self, edit: impl FnOnce(&mut Vec<Id>)) {
        if let Some(entry) = self.code.iter_mut().find(|found| found.is(Op::EntryPoint)) {
            let mut listed = entry.operands.split_off(entry.first_listed());
            edit(&mut listed);
            entry.operands.extend(listed);
        }
    }

    /// Its declarations, and functions with nothing in them. That is all that reflection reads.
    pub fn without_bodies(&self) -> Self {
        let mut copy = self.clone();
        let functions = copy.take_functions();
        copy.code.extend(functions.into_iter().filter(|found| matches!(found.op(), Op::Function | Op::FunctionEnd)));
        copy
    }

    /// Keeps the names of the source files, and drops the copies of their text.
    pub fn drop_source_text(&mut self) {
        self.code.retain(|found| !found.is(Op::SourceContinued) && !found.is(Op::ModuleProcessed));
        self.code.iter_mut().filter(|found| found.is(Op::Source)).for_each(|source| source.operands.truncate(2));
    }

    /// Changes the name of each source file.
    pub fn rename_files(&mut self, rename: impl Fn(&str) -> String) {
        for string in self.code.iter_mut().filter(|found| found.is(Op::String)) {
            let name = text_words(&rename(&string.text(1)));
            string.operands.splice(1.., name);
        }
    }

    /// Drops the names and line numbers, of which a driver needs none.
    pub fn strip(&mut self) {
        let debug = [Op::Source, Op::SourceExtension, Op::String, Op::Name, Op::MemberName, Op::Line, Op::NoLine];
        self.code.retain(|found| !debug.contains(&found.op()));
    }
}

//! A shader's functions, with the type and the origin of each value in them.

use std::collections::{HashMap, HashSet};

use crate::reach::cost::{Cost, Prices};
use crate::shader::spirv::functions::Functions;
use crate::shader::spirv::{Capability, Id, Instruction, Module, Op, StorageClass};

/// One number in a value, which may be a vector, a matrix, a structure or a short array.
#[derive(Debug, Clone)]
pub struct Scalar {
    pub value: Id,
    /// The indices that lead to it.
    pub path: Vec<u32>,
    pub ty: Id,
}

/// A shader as it was before an experiment. An index is one into `body`.
pub struct Values {
    /// The instructions of all its functions.
    pub body: Vec<Instruction>,
    /// Each type, constant and global variable.
    declared: HashMap<Id, Instruction>,
    defined_at: HashMap<Id, usize>,
    prices: Prices,
    capabilities: Vec<u32>,
}

impl Values {
    pub fn new(module: &Module) -> Self {
        let (declarations, body) = module.code.split_at(module.first_function());
        let id_of = |found: &Instruction| match found.op() {
            _ if (Op::TypeVoid as u32..=Op::TypeFunction as u32).contains(&found.opcode) => Some(found.operands[0]),
            _ if (Op::ConstantTrue as u32..=Op::SpecConstantOp as u32).contains(&found.opcode) => {
                Some(found.operands[1])
            }
            Op::Variable | Op::Undef => Some(found.operands[1]),
            _ => None,
        };
        Self {
            body: body.to_vec(),
            declared: declarations.iter().filter_map(|found| Some((id_of(found)?, found.clone()))).collect(),
            defined_at: body.iter().enumerate().filter_map(|(index, found)| Some((found.result()?, index))).collect(),
            prices: Prices::new(module),
            capabilities: module.all(Op::Capability).map(|found| found.operands[0]).collect(),
        }
    }

    pub fn cost(&self, instruction: &Instruction) -> Cost {
        self.prices.of(instruction)
    }

    pub fn definition(&self, id: Id) -> Option<&Instruction> {
        self.defined_at.get(&id).map(|&index| &self.body[index]).or(self.declared.get(&id))
    }

    pub fn type_of(&self, value: Id) -> Id {
        self.definition(value).map_or(0, |found| found.operands[0])
    }

    pub fn is_type(&self, ty: Id, op: Op) -> bool {
        self.declared.get(&ty).is_some_and(|found| found.is(op))
    }

    pub fn is_constant(&self, value: Id) -> bool {
        self.declared.get(&value).is_some_and(|found| !found.is(Op::Variable))
    }

    /// The type that `value` points to, if it is a pointer.
    pub fn pointee(&self, value: Id) -> Option<Id> {
        self.declared.get(&self.type_of(value)).filter(|ty| ty.is(Op::TypePointer)).map(|ty| ty.operands[2])
    }

    /// The variable or the parameter that a pointer leads into.
    pub fn variable(&self, pointer: Id) -> Id {
        match self.definition(pointer) {
            Some(found) if matches!(found.op(), Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject) => {
                self.variable(found.operands[2])
            }
            _ => pointer,
        }
    }

    /// `None` unless it is a global variable.
    pub fn storage_class(&self, variable: Id) -> Option<StorageClass> {
        StorageClass::from_u32(self.declared.get(&variable).filter(|found| found.is(Op::Variable))?.operands[2])
    }

    pub fn functions(&self) -> Functions<'_> {
        Functions::new(&self.body)
    }

    /// The types of a composite's parts. `None` for any other type, and for an array that is too long to take apart.
    pub fn parts(&self, ty: Id) -> Option<Vec<Id>> {
        const LONGEST_ARRAY: u32 = 16;
        let found = self.declared.get(&ty)?;
        match (found.op(), &found.operands[1..]) {
            (Op::TypeVector | Op::TypeMatrix, &[part, count]) => Some(vec![part; count as usize]),
            (Op::TypeArray, &[part, length]) => {
                self.integer(length).filter(|&count| count <= LONGEST_ARRAY).map(|count| vec![part; count as usize])
            }
            (Op::TypeStruct, members) => Some(members.to_vec()),
            _ => None,
        }
    }

    fn integer(&self, id: Id) -> Option<u32> {
        self.declared.get(&id).filter(|found| found.is(Op::Constant)).map(|found| found.operands[2])
    }

    /// A shader may have a narrow type only to load and store it. Such a value cannot be computed with.
    pub fn is_number(&self, ty: Id) -> bool {
        let needed = match self.declared.get(&ty).map(|found| (found.op(), &found.operands[1..])) {
            Some((Op::TypeFloat | Op::TypeInt, [32 | 64, ..])) => return true,
            Some((Op::TypeFloat, [16, ..])) => Capability::Float16,
            Some((Op::TypeInt, [16, ..])) => Capability::Int16,
            Some((Op::TypeInt, [8, ..])) => Capability::Int8,
            _ => return false,
        };
        self.capabilities.contains(&(needed as u32))
    }

    /// Of a number's type.
    pub fn bits(&self, ty: Id) -> u32 {
        self.declared[&ty].operands[1]
    }

    /// Whether a value of this type holds numbers and nothing else.
    pub fn is_numeric(&self, ty: Id) -> bool {
        self.is_number(ty) || self.parts(ty).is_some_and(|parts| parts.iter().all(|&part| self.is_numeric(part)))
    }

    /// The numbers in `value`, which has this type.
    pub fn scalars(&self, value: Id, ty: Id) -> Vec<Scalar> {
        let mut all: Vec<Scalar> = Vec::from_iter(self.is_number(ty).then(|| Scalar { value, path: Vec::new(), ty }));
        for (part, index) in self.parts(ty).into_iter().flatten().zip(0..) {
            let inner = self.scalars(value, part).into_iter();
            all.extend(inner.map(|scalar| Scalar { path: [&[index], &scalar.path[..]].concat(), ..scalar }));
        }
        all
    }

    /// The numbers in `values`, without constants and repeats. Uniforms count only if there is nothing else.
    pub fn distinct_scalars(&self, values: &[Id]) -> Vec<Scalar> {
        let mut seen: HashSet<(Id, Vec<u32>)> = HashSet::new();
        let (mut varying, mut uniform): (Vec<Scalar>, Vec<Scalar>) = Default::default();
        for scalar in values.iter().flat_map(|&value| self.scalars(value, self.type_of(value))) {
            let (origin, path) = self.origin(scalar.value, scalar.path.clone());
            let class = self.storage_class(self.variable(origin));
            if !self.is_constant(origin) && seen.insert((origin, path)) {
                let is_uniform = matches!(class, Some(StorageClass::Uniform | StorageClass::PushConstant));
                if is_uniform { &mut uniform } else { &mut varying }.push(scalar);
            }
        }
        if varying.is_empty() { uniform } else { varying }
    }

    /// Whether the instruction at `index` lies in a loop that changes none of these values.
    pub fn are_invariant(&self, values: &[Id], index: usize) -> bool {
        let extent = |start: usize| {
            let merge = Some(&self.body[start]).filter(|found| found.is(Op::LoopMerge))?.operands[0];
            let header = self.body[..start].iter().rposition(|found| found.is(Op::Label))?;
            let length =
                self.body[start..].iter().position(|found| found.is(Op::Label) && found.operands[0] == merge)?;
            Some(header..start + length).filter(|inside| inside.contains(&index))
        };
        let Some(inside) = (0..index).rev().find_map(extent) else { return false };
        let writes =
            self.body[inside.clone()].iter().filter(|found| matches!(found.op(), Op::Store | Op::FunctionCall));
        let written: HashSet<Id> =
            writes.flat_map(Instruction::pointers).map(|&pointer| self.variable(pointer)).collect();
        let (mut waiting, mut seen): (Vec<Id>, HashSet<Id>) = (values.to_vec(), HashSet::new());
        while let Some(value) = waiting.pop() {
            let found = self.defined_at.get(&value).filter(|at| inside.contains(at)).map(|&at| &self.body[at]);
            if written.contains(&value) || found.is_some_and(|found| matches!(found.op(), Op::Phi | Op::FunctionCall)) {
                return false;
            }
            waiting.extend(found.iter().flat_map(|found| found.used_values()).filter(|&used| seen.insert(used)));
        }
        true
    }

    /// Follows one number back through loads and swizzles, to the variable or the value that it was taken from.
    fn origin(&self, value: Id, path: Vec<u32>) -> (Id, Vec<u32>) {
        let Some(found) = self.defined_at.get(&value).map(|&index| &self.body[index]) else { return (value, path) };
        match (found.op(), &found.operands[2..], &path[..]) {
            (Op::Load, &[pointer, ..], _) => self.origin(pointer, path),
            (Op::CompositeExtract, [whole, indices @ ..], _) => self.origin(*whole, [indices, &path].concat()),
            (Op::VectorShuffle, [first, second, picks @ ..], &[index]) if first == second => {
                self.origin(*first, vec![picks[index as usize]])
            }
            (Op::CompositeConstruct, parts, &[index])
                if parts.iter().all(|&part| self.is_number(self.type_of(part))) =>
            {
                self.origin(parts[index as usize], Vec::new())
            }
            (Op::AccessChain, [base, indices @ ..], _) => {
                let fixed: Option<Vec<u32>> = indices.iter().map(|&index| self.integer(index)).collect();
                fixed.map_or((value, path.clone()), |fixed| self.origin(*base, [fixed, path].concat()))
            }
            _ => (value, path),
        }
    }
}

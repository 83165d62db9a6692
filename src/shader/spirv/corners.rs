//! Runs a vertex shader that works its corners out from the index, to see how many it takes to cover the image.

use std::collections::HashMap;

use glam::DVec2;

use super::{BuiltIn, Decoration, Id, Instruction, Module, Op, edits};

/// Three for a triangle, four for a strip, or six for two triangles. `None` if none of them covers the image, or the
/// shader needs more than its index.
pub fn count_to_cover(module: &Module) -> Option<u32> {
    let corners: Vec<Option<DVec2>> = (0..6).map(|index| position(module, index)).collect();
    let holds = |first: usize, point: DVec2| {
        let [Some(a), Some(b), Some(c)] = corners[first..first + 3] else { return false };
        let sides = [(a, b), (b, c), (c, a)].map(|(from, to)| (to - from).perp_dot(point - from));
        sides.iter().all(|&side| side > 0.0) || sides.iter().all(|&side| side < 0.0)
    };
    // Near each edge and off both diagonals.
    let points = [[0.9, 0.7], [-0.7, 0.9], [-0.9, -0.7], [0.7, -0.9]].map(DVec2::from);
    let covers = |firsts: &[usize]| points.iter().all(|&point| firsts.iter().any(|&first| holds(first, point)));
    let ways: [(u32, &[usize]); 3] = [(3, &[0]), (4, &[0, 1]), (6, &[0, 3])];
    ways.into_iter().find(|(_, firsts)| covers(firsts)).map(|(count, _)| count)
}

fn position(module: &Module, index: u32) -> Option<DVec2> {
    let mut run = Run { module, values: HashMap::new(), pointers: HashMap::new(), steps_left: 10_000 };
    run.values.insert(module.built_in(BuiltIn::VertexIndex)?, Value::Number(index.into()));
    for built_in in [BuiltIn::BaseVertex, BuiltIn::InstanceIndex, BuiltIn::BaseInstance] {
        run.values.extend(module.built_in(built_in).map(|variable| (variable, Value::Number(0.0))));
    }
    run.call(module.entry_function(), &[])?;
    let is_position = [Decoration::BuiltIn as u32, BuiltIn::Position as u32];
    let (variable, path): (Id, Vec<u32>) = match module.built_in(BuiltIn::Position) {
        Some(variable) => (variable, Vec::new()),
        None => {
            let member = module.all(Op::MemberDecorate).find(|found| found.operands[2..] == is_position)?;
            (module.globals().iter().find(|global| global.ty == member.operands[0])?.id, vec![member.operands[1]])
        }
    };
    let position = run.values.get(&variable)?.part(&path);
    Some(DVec2::new(position.part(&[0]).number()?, position.part(&[1]).number()?) / position.part(&[3]).number()?)
}

/// An `f64` holds any integer of 32 bits, and 0 or 1 for a bool.
#[derive(Clone, Default)]
enum Value {
    #[default]
    Unknown,
    Number(f64),
    Parts(Vec<Value>),
}

impl Value {
    fn number(&self) -> Option<f64> {
        if let Self::Number(number) = *self { Some(number) } else { None }
    }

    /// Each part of a number is that number, so a scalar can stand beside a vector.
    fn part(&self, path: &[u32]) -> Self {
        match (self, path) {
            (Self::Parts(parts), [index, rest @ ..]) => {
                parts.get(*index as usize).map_or(Self::Unknown, |part| part.part(rest))
            }
            _ => self.clone(),
        }
    }

    fn parts(&self) -> Vec<Self> {
        if let Self::Parts(parts) = self { parts.clone() } else { vec![self.clone()] }
    }

    fn with(&self, path: &[u32], new: Self) -> Self {
        const MOST_PARTS: u32 = 64;
        let [index @ 0..MOST_PARTS, rest @ ..] = path else { return if path.is_empty() { new } else { Self::Unknown } };
        let (mut parts, index) = (self.parts(), *index as usize);
        parts.resize(parts.len().max(index + 1), Self::Unknown);
        parts[index] = parts[index].with(rest, new);
        Self::Parts(parts)
    }
}

struct Run<'a> {
    module: &'a Module,
    /// Of each result, and of each variable.
    values: HashMap<Id, Value>,
    /// The variable that a pointer leads into, and the indices.
    pointers: HashMap<Id, (Id, Vec<u32>)>,
    steps_left: u32,
}

impl Run<'_> {
    fn value(&self, id: Id) -> Value {
        let constant = || match edits::numbers(self.module, id)?[..] {
            [one] => Some(Value::Number(one)),
            ref all => Some(Value::Parts(all.iter().copied().map(Value::Number).collect())),
        };
        self.values.get(&id).cloned().or_else(constant).unwrap_or_default()
    }

    fn pointer(&self, id: Id) -> (Id, Vec<u32>) {
        self.pointers.get(&id).cloned().unwrap_or((id, Vec::new()))
    }

    fn call(&mut self, function: Id, arguments: &[Id]) -> Option<Value> {
        let functions = self.module.functions();
        for (parameter, &argument) in functions.parameters(function).zip(arguments) {
            self.values.insert(parameter, self.value(argument));
            self.pointers.insert(parameter, self.pointer(argument));
        }
        let body = functions.body(function);
        let (mut next, mut block, mut last_block): (usize, Id, Id) = Default::default();
        loop {
            let found = body.get(next)?;
            (next, self.steps_left) = (next + 1, self.steps_left.checked_sub(1)?);
            let start_of = |label: Id| body.iter().position(|found| found.is(Op::Label) && found.operands[0] == label);
            match (found.op(), &found.operands[..]) {
                (Op::Return, _) => return Some(Value::Unknown),
                (Op::ReturnValue, &[value]) => return Some(self.value(value)),
                (Op::Label, &[label]) => (last_block, block) = (block, label),
                (Op::Branch, &[label]) => next = start_of(label)?,
                (Op::BranchConditional, &[condition, yes, no, ..]) => {
                    next = start_of(if self.value(condition).number()? != 0.0 { yes } else { no })?
                }
                (Op::Switch, &[selector, default, ref cases @ ..]) => {
                    let selector = self.value(selector).number()? as u32;
                    next = start_of(
                        cases.chunks_exact(2).find(|case| case[0] == selector).map_or(default, |case| case[1]),
                    )?
                }
                (Op::Store, &[pointer, value, ..]) => {
                    let (variable, path) = self.pointer(pointer);
                    self.values.insert(variable, self.value(variable).with(&path, self.value(value)));
                }
                (Op::AccessChain, &[_, result, base, ref indices @ ..]) => {
                    let (variable, mut path) = self.pointer(base);
                    for &index in indices {
                        path.push(self.value(index).number()? as u32);
                    }
                    self.pointers.insert(result, (variable, path));
                }
                (Op::FunctionParameter, _) => {}
                (_, _) if let Some(result) = found.result() => {
                    let value = self.evaluate(found, last_block).unwrap_or_default();
                    self.values.insert(result, value);
                }
                _ => {}
            }
        }
    }

    fn evaluate(&mut self, found: &Instruction, last_block: Id) -> Option<Value> {
        Some(match (found.op(), &found.operands[2..]) {
            (Op::FunctionCall, [callee, arguments @ ..]) => self.call(*callee, arguments)?,
            (Op::Variable, &[_, initial]) => self.value(initial),
            (Op::Load, &[pointer, ..]) => {
                let (variable, path) = self.pointer(pointer);
                self.value(variable).part(&path)
            }
            (Op::Phi, pairs) => self.value(pairs.chunks_exact(2).find(|pair| pair[1] == last_block)?[0]),
            (Op::CopyObject | Op::CopyLogical, &[value]) => self.value(value),
            (Op::CompositeExtract, [whole, path @ ..]) => self.value(*whole).part(path),
            (Op::CompositeInsert, [part, whole, path @ ..]) => self.value(*whole).with(path, self.value(*part)),
            (Op::VectorShuffle, &[a, b, ref picks @ ..]) => {
                let both = Value::Parts([self.value(a).parts(), self.value(b).parts()].concat());
                Value::Parts(picks.iter().map(|&pick| both.part(&[pick])).collect())
            }
            (Op::CompositeConstruct, parts) if self.module.type_of(found.operands[0])?.is(Op::TypeVector) => {
                Value::Parts(parts.iter().flat_map(|&part| self.value(part).parts()).collect())
            }
            (Op::CompositeConstruct, parts) => Value::Parts(parts.iter().map(|&part| self.value(part)).collect()),
            _ => {
                let inputs: Vec<Value> = found.used_values().map(|id| self.value(id)).collect();
                let lane = |lane: u32| {
                    let numbers: Option<Vec<f64>> = inputs.iter().map(|input| input.part(&[lane]).number()).collect();
                    numbers.and_then(|numbers| arithmetic(found, &numbers)).map_or(Value::Unknown, Value::Number)
                };
                match self.module.type_of(found.operands[0]).filter(|ty| ty.is(Op::TypeVector)) {
                    Some(vector) => Value::Parts((0..vector.operands[2]).map(lane).collect()),
                    None => lane(0),
                }
            }
        })
    }
}

fn arithmetic(found: &Instruction, inputs: &[f64]) -> Option<f64> {
    use Op::*;
    use spirv::GlslStd450Op::{Floor, Fma};
    Some(match (found.op(), inputs) {
        (ConvertSToF | ConvertUToF | Bitcast, &[a]) => a,
        (ConvertFToS | ConvertFToU, &[a]) => a.trunc(),
        (FNegate | SNegate, &[a]) => -a,
        (LogicalNot, &[a]) => 1.0 - a,
        (FAdd | IAdd, &[a, b]) => a + b,
        (FSub | ISub, &[a, b]) => a - b,
        (FMul | IMul | VectorTimesScalar | LogicalAnd, &[a, b]) => a * b,
        (FDiv, &[a, b]) => a / b,
        (SDiv | UDiv, &[a, b]) => (a / b).trunc(),
        (FMod | FRem | SMod | SRem | UMod, &[a, b]) => a % b,
        (BitwiseAnd, &[a, b]) => (a as i64 & b as i64) as f64,
        (BitwiseOr | LogicalOr, &[a, b]) => (a as i64 | b as i64) as f64,
        (BitwiseXor, &[a, b]) => (a as i64 ^ b as i64) as f64,
        (ShiftLeftLogical, &[a, b]) => a * b.exp2(),
        (ShiftRightLogical | ShiftRightArithmetic, &[a, b]) => (a / b.exp2()).floor(),
        (IEqual | FOrdEqual, &[a, b]) => f64::from(a == b),
        (INotEqual | FOrdNotEqual | FUnordNotEqual, &[a, b]) => f64::from(a != b),
        (SLessThan | ULessThan | FOrdLessThan, &[a, b]) => f64::from(a < b),
        (SGreaterThan | UGreaterThan | FOrdGreaterThan, &[a, b]) => f64::from(a > b),
        (SLessThanEqual | ULessThanEqual | FOrdLessThanEqual, &[a, b]) => f64::from(a <= b),
        (SGreaterThanEqual | UGreaterThanEqual | FOrdGreaterThanEqual, &[a, b]) => f64::from(a >= b),
        (Select, &[condition, a, b]) => {
            if condition != 0.0 {
                a
            } else {
                b
            }
        }
        (ExtInst, &[a]) if found.operands[3] == Floor as u32 => a.floor(),
        (ExtInst, &[a, b, c]) if found.operands[3] == Fma as u32 => a * b + c,
        _ => return None,
    })
}

//! A gate is an instruction at which one value decides how much of another gets through: a product, a `mix`, a `min`.
//! Work behind a gate that never opens looks needless, and is not.

use std::collections::HashMap;

use rustc_hash::FxHashSet;
use spirv::GlslStd450Op;

use crate::reach::probe::Test;
use crate::shader::spirv::graph::Value;
use crate::shader::spirv::writer::Writer;
use crate::shader::spirv::{Id, Instruction, Module, Op};

/// What the values of a frame depend on.
pub struct Kinds {
    /// On a uniform that the program may set to anything, as it may the camera.
    pub set: FxHashSet<Value>,
    /// On what differs from one moment or pixel to the next.
    pub sampled: FxHashSet<Value>,
    pub by_pixel: FxHashSet<Value>,
    /// On some arithmetic or texture read, which an edit could take away.
    pub worked: FxHashSet<Value>,
}

pub struct Gate {
    pub gated: Value,
    /// What opens it.
    pub key: Value,
    pub is_open: Test,
}

/// When a gate lets enough through for its work to be judged.
#[derive(Clone, Copy)]
enum Opening {
    Large(Id),
    /// As a divisor.
    Small(Id),
    /// As the weight of the other side of a `mix`.
    FarFromOne(Id),
    Holds(Id, bool),
    /// The first is above the second.
    Above(Id, Id),
    /// It lies between two edges, in either order.
    Between(Id, [Id; 2]),
}

/// What the instruction gates, and when each gate is open.
fn openings(found: &Instruction, is_glsl: bool) -> Vec<(Id, Opening)> {
    use Opening::{Above, Between, FarFromOne, Holds, Large, Small};
    let function = found
        .operands
        .get(3)
        .filter(|_| found.is(Op::ExtInst) && is_glsl)
        .and_then(|&number| GlslStd450Op::from_u32(number));
    match (found.op(), function, &found.operands[..]) {
        (Op::FMul | Op::VectorTimesScalar | Op::MatrixTimesScalar | Op::Dot, _, &[_, _, a, b])
        | (_, Some(GlslStd450Op::Fma), &[_, _, _, _, a, b, _]) => vec![(a, Large(b)), (b, Large(a))],
        (Op::FDiv, _, &[_, _, a, b]) => vec![(a, Small(b))],
        (Op::Select, _, &[_, _, condition, a, b]) => vec![(a, Holds(condition, true)), (b, Holds(condition, false))],
        (_, Some(GlslStd450Op::FMix), &[_, _, _, _, a, b, weight]) => vec![(a, FarFromOne(weight)), (b, Large(weight))],
        (_, Some(GlslStd450Op::FMax | GlslStd450Op::NMax), &[_, _, _, _, a, b]) => {
            vec![(a, Above(a, b)), (b, Above(b, a))]
        }
        (_, Some(GlslStd450Op::FMin | GlslStd450Op::NMin), &[_, _, _, _, a, b]) => {
            vec![(a, Above(b, a)), (b, Above(a, b))]
        }
        (_, Some(GlslStd450Op::FClamp | GlslStd450Op::NClamp), &[_, _, _, _, x, low, high]) => {
            vec![(x, Between(x, [low, high]))]
        }
        (_, Some(GlslStd450Op::SmoothStep), &[_, _, _, _, first, second, x]) => vec![(x, Between(x, [first, second]))],
        _ => Vec::new(),
    }
}

/// The gates of the shader with this index whose keys can change as the program runs.
pub fn gates(shader: usize, module: &Module, kinds: &Kinds) -> Vec<Gate> {
    let glsl =
        module.all(Op::ExtInstImport).find(|import| import.text(1) == "GLSL.std.450").map(|import| import.operands[0]);
    let types: HashMap<Id, Id> =
        module.code.iter().filter_map(|found| Some((found.result()?, found.operands[0]))).collect();
    let value = |id: Id| Value { shader, id };
    let mut all: Vec<Gate> = Vec::new();
    for (index, found) in module.code.iter().enumerate().skip(module.first_function()) {
        for (gated, opening) in openings(found, found.operands.get(2).copied() == glsl) {
            let keys = opening.keys();
            let Some(&key) = keys
                .iter()
                .find(|&&key| kinds.set.contains(&value(key)))
                .or(keys.iter().find(|&&key| kinds.sampled.contains(&value(key))))
            else {
                continue;
            };
            let Some(lanes) = lanes(module, types[&key]).filter(|_| kinds.worked.contains(&value(gated))) else {
                continue;
            };
            let [is_set, is_by_pixel] = [&kinds.set, &kinds.by_pixel].map(|kind| kind.contains(&value(key)));
            // A setting may go to 1 at any time, and so may the weight of a `mix`. Other factors have no scale of their own.
            let is_mix = found.is(Op::ExtInst) && found.operands[3] == GlslStd450Op::FMix as u32;
            let least: f32 = match (is_set, is_by_pixel) {
                (true, false) => 0.9,
                (false, false) if is_mix => 0.9,
                (_, true) if is_mix => 0.5,
                (true, true) | (false, false) => 0.25,
                (false, true) => 0.02,
            };
            let check = Check { opening, lanes, least, needs_all_lanes: is_set && !is_by_pixel, ty: types[&key] };
            all.push(Gate {
                gated: value(gated),
                key: value(key),
                is_open: Test { shader, index, write: Box::new(move |writer| check.write(writer)) },
            });
        }
    }
    all
}

/// `None` for a matrix, or anything else that is neither a number nor a vector.
fn lanes(module: &Module, ty: Id) -> Option<u32> {
    let ty = module.type_of(ty)?;
    match ty.op() {
        Op::TypeFloat | Op::TypeBool => Some(1),
        Op::TypeVector => Some(ty.operands[2]),
        _ => None,
    }
}

impl Opening {
    fn keys(self) -> Vec<Id> {
        match self {
            Self::Large(key) | Self::Small(key) | Self::FarFromOne(key) | Self::Holds(key, _) => vec![key],
            Self::Above(a, b) => vec![a, b],
            Self::Between(x, [a, b]) => vec![x, a, b],
        }
    }
}

#[derive(Clone, Copy)]
struct Check {
    opening: Opening,
    /// Of its keys.
    ty: Id,
    lanes: u32,
    /// The least size of a factor that counts as open.
    least: f32,
    needs_all_lanes: bool,
}

impl Check {
    fn write(self, writer: &mut Writer) -> Id {
        let (float, boolean) = (writer.module.declare_type(Op::TypeFloat, &[32]), writer.boolean);
        let scalar =
            writer.module.type_of(self.ty).filter(|_| self.lanes > 1).map_or(self.ty, |vector| vector.operands[1]);
        let mut truths: Vec<Id> = Vec::new();
        for lane in 0..self.lanes {
            let mut keys: Vec<Id> = Vec::new();
            for key in self.opening.keys() {
                let own = if self.lanes > 1 { writer.value(Op::CompositeExtract, scalar, &[key, lane]) } else { key };
                keys.push(if [float, boolean].contains(&scalar) {
                    own
                } else {
                    writer.value(Op::FConvert, float, &[own])
                });
            }
            truths.push(self.write_lane(writer, &keys, float));
        }
        let join = if self.needs_all_lanes { Op::LogicalAnd } else { Op::LogicalOr };
        truths.into_iter().reduce(|a, b| writer.value(join, boolean, &[a, b])).expect("it has a lane")
    }

    fn write_lane(self, writer: &mut Writer, keys: &[Id], float: Id) -> Id {
        let (boolean, least) = (writer.boolean, self.least * self.least);
        let square = |writer: &mut Writer, x: Id| writer.value(Op::FMul, float, &[x, x]);
        let number = |writer: &mut Writer, value: f32| writer.constant(float, value.to_bits());
        let [larger, smaller] = match self.opening {
            Opening::Holds(_, true) => return keys[0],
            Opening::Holds(_, false) => return writer.value(Op::LogicalNot, boolean, &[keys[0]]),
            Opening::Large(_) => [square(writer, keys[0]), number(writer, least)],
            Opening::Small(_) => [number(writer, 1.0 / least), square(writer, keys[0])],
            Opening::FarFromOne(_) => {
                let one = number(writer, 1.0);
                let rest = writer.value(Op::FSub, float, &[one, keys[0]]);
                [square(writer, rest), number(writer, least)]
            }
            Opening::Above(..) => [keys[0], keys[1]],
            Opening::Between(..) => {
                let distances = [keys[1], keys[2]].map(|edge| writer.value(Op::FSub, float, &[keys[0], edge]));
                [number(writer, 0.0), writer.value(Op::FMul, float, &distances)]
            }
        };
        writer.value(Op::FOrdGreaterThan, boolean, &[larger, smaller])
    }
}

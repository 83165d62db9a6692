//! The inputs of a skinning shader, by their usual names.

use super::names::{Context, words};
use crate::shader::built_in_uniform::BuiltInUniform;
use crate::shader::description::{Binding, PoseData, Resource, ValueType};
use crate::shader::spirv::{Decoration, Id, Module, Op};
use crate::shader::storage::BufferLayout;

fn names_joints(name: &str) -> bool {
    let name = words(name).concat();
    let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
    has(&["joint", "bone", "skin", "palette"]) && !has(&["inv", "bind", "normal"])
}

/// For an element of an array such as `finalBonesMatrices`.
pub fn uniform(name: &str, ty: &ValueType, context: Context) -> Option<BuiltInUniform> {
    let (array, rest) = name.split_once('[')?;
    let index: usize = rest.split(']').next()?.parse().ok()?;
    let transposed = match *ty {
        ValueType::Matrix { columns: 4, rows: 4, .. } => context.takes_rows,
        ValueType::Matrix { columns: 3, rows: 4, .. } => true,
        ValueType::Matrix { columns: 4, rows: 3, .. } => false,
        _ => return None,
    };
    names_joints(array).then_some(BuiltInUniform::Joint { index, transposed })
}

/// The lengths of an array and of all that is nested in it, from the outside in.
fn lengths(layout: &BufferLayout) -> Option<Vec<Option<u32>>> {
    match layout {
        BufferLayout::Number(_) => Some(Vec::new()),
        BufferLayout::Fields(fields) => lengths(&fields.first().filter(|_| fields.len() == 1)?.layout),
        BufferLayout::Repeated { count, element, .. } => Some([vec![*count], lengths(element)?].concat()),
    }
}

/// For a storage buffer that holds nothing but such an array. `variable` is the binding's.
pub fn buffer(binding: &Binding, module: &Module, variable: Id, context: Context) -> Option<PoseData> {
    let Resource::StorageBuffer { layout, aliases, access, .. } = &binding.resource else { return None };
    if access.writes || !aliases.iter().chain([&binding.name]).any(|name| names_joints(name)) {
        return None;
    }
    let block = module.globals().into_iter().find(|global| global.id == variable)?.ty;
    let is_row_major =
        module.all(Op::MemberDecorate).any(|found| found.operands[..3] == [block, 0, Decoration::RowMajor as u32]);
    match lengths(layout)?[..] {
        [_, Some(4), Some(4)] => {
            Some(PoseData::Matrices { by_rows: is_row_major != context.takes_rows, is_affine: false })
        }
        [_, Some(3), Some(4)] => Some(PoseData::Matrices { by_rows: true, is_affine: true }),
        [_, Some(4), Some(3)] => Some(PoseData::Matrices { by_rows: false, is_affine: true }),
        _ => None,
    }
}

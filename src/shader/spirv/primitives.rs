//! What the tessellation and geometry stages take in, and what decides how much they make.

use spirv::{ExecutionMode, ExecutionModel};

use super::{BuiltIn, Decoration, Global, Id, Module, Op, StorageClass};
use crate::error::{Result, failure};
use crate::gpu::Topology;

/// GLSL's `gl_MaxPatchVertices`, which is the length of an input whose source gives none.
const UNSIZED: u32 = 32;

fn mode(module: &Module, wanted: ExecutionMode) -> Option<&[u32]> {
    module.all(Op::ExecutionMode).find(|found| found.operands[1] == wanted as u32).map(|found| &found.operands[2..])
}

pub fn is_model(module: &Module, model: ExecutionModel) -> bool {
    module.all(Op::EntryPoint).any(|entry| entry.operands[0] == model as u32)
}

/// For an input or output that is an array over the vertices of a primitive: the type of one vertex, and their number.
pub fn per_vertex(module: &Module, global: Global) -> Option<(Id, u32)> {
    let takes_primitives = [ExecutionModel::TessellationEvaluation, ExecutionModel::Geometry]
        .into_iter()
        .any(|model| global.class == StorageClass::Input && is_model(module, model));
    let is_arrayed = (takes_primitives || is_model(module, ExecutionModel::TessellationControl))
        && module.decoration(global.id, Decoration::Patch).is_none();
    let array = module.type_of(global.ty).filter(|ty| is_arrayed && ty.is(Op::TypeArray))?;
    Some((array.operands[1], module.integer(array.operands[2]).unwrap_or(UNSIZED)))
}

/// HLSL says how many control points a patch has. In GLSL that is up to the program, so it follows from the domain.
pub fn patches(control: &Module, evaluation: &Module) -> Result<Topology> {
    let inputs = control.globals().into_iter().filter(|global| global.class == StorageClass::Input);
    let stated = inputs.filter_map(|input| per_vertex(control, input)).map(|(_, count)| count).min();
    let made = [control, evaluation].into_iter().find_map(|module| mode(module, ExecutionMode::OutputVertices));
    let is_quad = [control, evaluation].into_iter().any(|module| mode(module, ExecutionMode::Quads).is_some());
    let points = match (stated.filter(|&count| count != UNSIZED), made) {
        (Some(count), _) => count,
        (None, Some(&[count])) if count == 4 || (is_quad && count > 4) => count,
        (None, _) => 3 + u32::from(is_quad),
    };
    if !(3..=4).contains(&points) {
        return Err(failure!(
            "its patches have {points} control points, and a mesh's triangles give 3 or 4; use those"
        ));
    }
    Ok(Topology::Patches(points))
}

/// What the tessellator hands on.
pub fn tessellated(control: &Module, evaluation: &Module) -> Topology {
    let has = |wanted: ExecutionMode| mode(control, wanted).or(mode(evaluation, wanted)).is_some();
    if has(ExecutionMode::PointMode) {
        Topology::Points
    } else if has(ExecutionMode::Isolines) {
        Topology::Lines
    } else {
        Topology::Triangles
    }
}

pub fn geometry_input(geometry: &Module) -> Result<Topology> {
    if geometry.built_in(BuiltIn::Layer).is_some() {
        return Err(failure!("it chooses a layer, and normlab's targets have only one; draw each layer in turn"));
    }
    if geometry.all(Op::EmitVertex).next().is_none() {
        return Err(failure!("it emits no vertex, so there is nothing to draw or to time; call EmitVertex or Append"));
    }
    let inputs = [
        (ExecutionMode::Triangles, Topology::Triangles),
        (ExecutionMode::InputLines, Topology::Lines),
        (ExecutionMode::InputPoints, Topology::Points),
    ];
    let found = inputs.into_iter().find(|&(wanted, _)| mode(geometry, wanted).is_some());
    found
        .map(|(_, topology)| topology)
        .ok_or_else(|| failure!("adjacency is unsupported; take triangles, lines or points"))
}

/// The index of each instruction that loads or stores some part of a variable.
pub fn accesses(module: &Module, variable: Id, op: Op) -> Vec<usize> {
    let (mut pointers, mut all): (Vec<Id>, Vec<usize>) = (vec![variable], Vec::new());
    for (index, found) in module.code.iter().enumerate() {
        if !found.pointers().iter().any(|pointer| pointers.contains(pointer)) {
            continue;
        } else if found.is(op) {
            all.push(index);
        } else if matches!(found.op(), Op::AccessChain | Op::InBoundsAccessChain) {
            pointers.push(found.operands[1]);
        }
    }
    all
}

/// The stores that set a tessellation level.
pub fn level_stores(module: &Module) -> Vec<usize> {
    let levels =
        [BuiltIn::TessLevelOuter, BuiltIn::TessLevelInner].into_iter().filter_map(|level| module.built_in(level));
    levels.flat_map(|variable| accesses(module, variable, Op::Store)).collect()
}

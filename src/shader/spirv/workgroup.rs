//! How large a compute shader's workgroups are.

use spirv::ExecutionMode;

use super::{BuiltIn, Decoration, Id, Module, Op, edits};

fn mode(module: &Module, op: Op, mode: ExecutionMode) -> Option<[u32; 3]> {
    module.all(op).find(|found| found.operands[1] == mode as u32)?.operands[2..].try_into().ok()
}

/// The constant for each axis, unless the size is written as plain numbers.
fn constants(module: &Module) -> Option<[Id; 3]> {
    match module.built_in(BuiltIn::WorkgroupSize).and_then(|id| module.constant(id)) {
        Some(composite) => composite.operands[2..].try_into().ok(),
        None => mode(module, Op::ExecutionModeId, ExecutionMode::LocalSizeId),
    }
}

/// The invocations along each axis. `specialized` gives the value of a constant that has been set.
pub fn size(module: &Module, specialized: impl Fn(u32) -> Option<u32>) -> [u32; 3] {
    let value = |id: Id| {
        let set = module.decoration(id, Decoration::SpecId).and_then(|values| specialized(values[0]));
        set.or(module.integer(id)).unwrap_or(1)
    };
    let plain = mode(module, Op::ExecutionMode, ExecutionMode::LocalSize);
    constants(module).map(|ids| ids.map(value)).or(plain).unwrap_or([1; 3])
}

/// Names the specialization constants of `local_size_x_id` and the like, so that they are parameters. If the shader
/// gives them no values, this chooses 64 invocations, and returns that size.
pub fn choose_size(module: &mut Module) -> Option<[u32; 3]> {
    edits::share_constants(module, &module.clone());
    let mut open: Vec<Id> = Vec::new();
    for (id, axis) in constants(module)?.into_iter().zip(["x", "y", "z"]) {
        if module.decoration(id, Decoration::SpecId).is_some() && module.name(id).is_none() {
            edits::name(module, id, &format!("local_size_{axis}"));
            open.push(id);
        }
    }
    if open.is_empty() || size(module, |_| None) != [1; 3] {
        return None;
    }
    let side: u32 = if open.len() == 1 { 64 } else { 8 };
    open.truncate(2);
    for constant in
        module.code.iter_mut().filter(|found| found.is(Op::SpecConstant) && open.contains(&found.operands[1]))
    {
        constant.operands[2] = side;
    }
    Some(size(module, |_| None))
}

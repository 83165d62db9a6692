//! What any compiler does with a shader's work before a GPU sees it: it drops some, folds some into constants, and moves
//! some out of loops.

use rustc_hash::FxHashSet;

use crate::shader::spirv::dependence::add_module;
use crate::shader::spirv::graph::{Graph, Value};
use crate::shader::spirv::{Id, Instruction, Module, Op, StorageClass};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    /// Nothing uses it, or it follows from constants alone. That includes the counter of a loop that can be unrolled.
    Gone,
    /// It is the same in every turn of every loop, so it is done once.
    Hoisted,
    Paid,
}

/// Each set holds results, and variables.
pub struct Fates {
    live: FxHashSet<Id>,
    of_uniforms: FxHashSet<Id>,
    /// They differ from one invocation to another.
    varying: FxHashSet<Id>,
    of_loops: FxHashSet<Id>,
}

impl Fates {
    pub fn new(module: &Module) -> Self {
        let mut graph = Graph::default();
        let branches = add_module(&mut graph, 0, module);
        let value = |id: Id| Value { shader: 0, id };
        let following = |ids: &mut dyn Iterator<Item = Id>| -> FxHashSet<Id> {
            graph.downstream(ids.flat_map(|id| graph.parts_of(value(id)))).into_iter().map(|found| found.id).collect()
        };
        let (globals, storage) = (module.globals(), module.storage_buffers());
        let is_uniform = |id: Id, class: StorageClass| {
            matches!(class, StorageClass::Uniform | StorageClass::PushConstant | StorageClass::UniformConstant)
                && storage.iter().all(|buffer| buffer.id != id)
        };
        let outer = || globals.iter().filter(|global| global.class != StorageClass::Private);
        let conditions = branches.iter().map(|branch| branch.condition);
        let needed = graph.upstream(outer().map(|global| global.id).chain(conditions).map(value));
        // These depend on the invocation or on other memory, whatever their operands are.
        let is_own = |found: &&Instruction| {
            matches!(found.op(), Op::ImageRead | Op::ConvertUToPtr) || found.opcode >= Op::GroupNonUniformElect as u32
        };
        let own = module.code[module.first_function()..].iter().filter(is_own).filter_map(Instruction::result);
        Self {
            live: needed.into_iter().map(|part| part.value.id).collect(),
            of_uniforms: following(&mut outer().filter(|one| is_uniform(one.id, one.class)).map(|one| one.id)),
            varying: following(&mut outer().filter(|one| !is_uniform(one.id, one.class)).map(|one| one.id).chain(own)),
            of_loops: following(&mut module.all(Op::LoopMerge).map(|merge| merge.operands[0])),
        }
    }

    pub fn is_of_uniforms_alone(&self, value: Id) -> bool {
        self.live.contains(&value) && self.of_uniforms.contains(&value) && !self.varying.contains(&value)
    }

    /// Of the work that makes this value. `is_in_loop` says that it stands in a loop of its own function.
    pub fn of(&self, value: Id, is_in_loop: bool) -> Fate {
        let (is_varying, is_uniform) = (self.varying.contains(&value), self.of_uniforms.contains(&value));
        if !self.live.contains(&value) || !(is_varying || is_uniform) {
            Fate::Gone
        } else if self.of_loops.contains(&value) || (is_varying && !is_in_loop) {
            Fate::Paid
        } else {
            Fate::Hoisted
        }
    }
}

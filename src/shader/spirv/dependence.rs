//! Reads a shader into a [`Graph`]. A variable counts as one value, wherever it is written, and so does a local array.

use std::collections::{HashMap, HashSet};
use std::ops::{Range, RangeInclusive};

use super::functions::Functions;
use super::graph::{ABOUT, Graph, Link, Part, Path, Value};
use super::{Id, Instruction, Module, Op, StorageClass};

/// An instruction that goes one of several ways.
pub struct Branch {
    /// In the module's code.
    pub index: usize,
    pub condition: Id,
    pub can_end_loop: bool,
}

/// An `if`, a `switch` or a loop. The label of its merge block stands in the graph for the way that it takes.
struct Construct {
    merge: Id,
    code: Range<usize>,
    /// Its own among the branches. A loop has none.
    branch: Option<usize>,
}

/// What a pointer leads to, or which part of a value is meant.
#[derive(Clone)]
struct Place {
    root: Id,
    path: Path,
    ty: Id,
}

struct Reader<'a> {
    graph: &'a mut Graph,
    shader: usize,
    module: &'a Module,
    functions: Functions<'a>,
    /// Each type, constant, variable and result.
    definitions: HashMap<Id, &'a Instruction>,
    labels: HashMap<Id, usize>,
    /// From the first use of each variable to the last.
    lives: HashMap<Id, RangeInclusive<usize>>,
    written: HashSet<Id>,
    function: Id,
    open: Vec<Construct>,
    branches: Vec<Branch>,
}

/// Adds a module to the graph, as the shader with this index. Gives its branches.
pub fn add_module(graph: &mut Graph, shader: usize, module: &Module) -> Vec<Branch> {
    graph.globals.extend(module.globals().iter().map(|global| Value { shader, id: global.id }));
    let (definitions, labels, lives, written, open, branches) = Default::default();
    let functions = module.functions();
    let mut reader =
        Reader { graph, shader, module, functions, definitions, labels, lives, written, function: 0, open, branches };
    for (index, found) in module.code.iter().enumerate() {
        reader.survey(index, found);
    }
    let mut closed: Option<Id> = None;
    for (index, found) in module.code.iter().enumerate().skip(module.first_function()) {
        if found.is(Op::Label) {
            closed = reader.start_block(index);
        }
        reader.read_control(index, found);
        reader.read_data(found, closed);
    }
    reader.branches
}

impl<'a> Reader<'a> {
    fn survey(&mut self, index: usize, found: &'a Instruction) {
        if (Op::TypeVoid as u32..=Op::TypeFunction as u32).contains(&found.opcode) {
            self.definitions.insert(found.operands[0], found);
        } else if let Some(result) = found.result() {
            self.definitions.insert(result, found);
        } else if found.is(Op::Label) {
            self.labels.insert(found.operands[0], index);
        }
        for &pointer in found.pointers() {
            let root = self.place(pointer).root;
            let life = self.lives.entry(root).or_insert(index..=index);
            *life = *life.start()..=index;
            if matches!(found.op(), Op::Store | Op::CopyMemory | Op::FunctionCall | Op::ExtInst) {
                self.written.insert(root);
            }
        }
    }

    fn type_of(&self, value: Id) -> Id {
        self.definitions.get(&value).map_or(0, |found| found.operands[0])
    }

    fn pointer_type(&self, value: Id) -> Option<&'a Instruction> {
        self.definitions.get(&self.type_of(value)).copied().filter(|ty| ty.is(Op::TypePointer))
    }

    fn has_class(&self, pointer: Id, classes: &[StorageClass]) -> bool {
        self.pointer_type(pointer).is_some_and(|ty| classes.iter().any(|&class| ty.operands[1] == class as u32))
    }

    /// What a pointer leads to, or else the whole of a value.
    fn place(&self, value: Id) -> Place {
        let Some(pointer) = self.pointer_type(value) else {
            return Place { root: value, path: Path::new(), ty: self.type_of(value) };
        };
        let found = self.definitions[&value];
        match found.op() {
            Op::AccessChain | Op::InBoundsAccessChain => {
                let fixed = |index: &Id| {
                    self.definitions.get(index).filter(|own| own.is(Op::Constant)).map(|own| own.operands[2])
                };
                self.within(self.place(found.operands[2]), found.operands[3..].iter().map(fixed))
            }
            Op::CopyObject | Op::ImageTexelPointer => self.place(found.operands[2]),
            _ => Place { root: value, path: Path::new(), ty: pointer.operands[2] },
        }
    }

    /// Only a uniform's elements are kept apart, since nothing writes those.
    fn within(&self, mut place: Place, indices: impl Iterator<Item = Option<u32>>) -> Place {
        let is_uniform = self.has_class(place.root, &[StorageClass::Uniform, StorageClass::PushConstant])
            && !self.written.contains(&place.root);
        for index in indices {
            let Some(ty) = self.definitions.get(&place.ty) else { break };
            let (step, inner) = match ty.op() {
                Op::TypeStruct => (index, 1 + index.unwrap_or(0) as usize),
                Op::TypeArray | Op::TypeRuntimeArray => (index.filter(|_| is_uniform), 1),
                _ => break,
            };
            place.path.push(step);
            place.ty = ty.operands[inner];
        }
        place
    }

    fn parts(&self, place: &Place) -> Vec<Part> {
        let inner = |index: Option<u32>| self.parts(&self.within(place.clone(), [index].into_iter()));
        match self.definitions.get(&place.ty).map(|ty| (ty.op(), ty.operands.len() as u32 - 1)) {
            Some((Op::TypeStruct, members)) => (0..members).flat_map(|member| inner(Some(member))).collect(),
            Some((Op::TypeArray | Op::TypeRuntimeArray, _)) => inner(None),
            _ => vec![Part { value: Value { shader: self.shader, id: place.root }, path: place.path.clone() }],
        }
    }

    /// The way that a construct takes, whether a function is called, or where a pointer leads.
    fn marker(&self, id: Id) -> Place {
        // A variable is always at the same place, and its id stands for its contents. No value has the id 0.
        let is_variable = self.definitions.get(&id).is_some_and(|found| found.is(Op::Variable));
        Place { root: if is_variable { 0 } else { id }, path: ABOUT.to_vec(), ty: 0 }
    }

    /// Each part needs its own twin.
    fn copy(&mut self, to: &Place, from: &Place, link: Link) {
        for (user, needed) in self.parts(to).into_iter().zip(self.parts(from)) {
            self.graph.add(user, needed, link);
        }
    }

    /// Each part needs all of the others.
    fn mix(&mut self, to: &Place, from: &Place, link: Link) {
        let all_needed = self.parts(from);
        for user in self.parts(to) {
            all_needed.iter().for_each(|needed| self.graph.add(user.clone(), needed.clone(), link));
        }
    }

    /// Closes the constructs that end at this label, and gives that label if there are any.
    fn start_block(&mut self, index: usize) -> Option<Id> {
        let label = self.module.code[index].operands[0];
        let closed = self.open.iter().position(|construct| construct.merge == label);
        self.open.truncate(closed.unwrap_or(self.open.len()));
        // A loop's phis come before its merge instruction.
        let end = self.module.code[index..].iter().find(|found| found.ends_block());
        if let Some(merge) = end.filter(|found| found.is(Op::LoopMerge)).map(|found| found.operands[0]) {
            self.open.push(Construct { merge, code: index..self.labels[&merge], branch: None });
            return Some(merge);
        }
        closed.map(|_| label)
    }

    fn read_control(&mut self, index: usize, found: &Instruction) {
        let mut own: Option<usize> = None;
        match found.op() {
            Op::Function => (self.function, self.open) = (found.operands[1], Vec::new()),
            Op::SelectionMerge => {
                let merge = found.operands[0];
                self.open.push(Construct {
                    merge,
                    code: index..self.labels[&merge],
                    branch: Some(self.branches.len()),
                });
            }
            Op::BranchConditional | Op::Switch => {
                own = Some(self.branches.len());
                self.branches.push(Branch { index, condition: found.operands[0], can_end_loop: false });
            }
            _ => {}
        }
        let (targets, returns) = (found.targets(), matches!(found.op(), Op::Return | Op::ReturnValue));
        for depth in 0..self.open.len() {
            let Construct { merge, branch, .. } = self.open[depth];
            let is_left = targets.contains(&merge) || (returns && branch.is_none());
            // Whatever leads to a way out decides when that is taken.
            let inner = self.open[depth + 1..].iter().filter_map(|construct| construct.branch);
            let deciding: Vec<usize> =
                if is_left { inner.chain(own).collect() } else { Vec::from_iter(own.filter(|_| own == branch)) };
            for deciding in deciding {
                self.branches[deciding].can_end_loop |= branch.is_none();
                self.mix(&self.marker(merge), &self.place(self.branches[deciding].condition), Link::Beside);
            }
        }
    }

    /// A store under a branch depends on that branch, unless the variable lives only there.
    fn store_under_control(&mut self, to: &Place) {
        let is_local = self.definitions.get(&to.root).is_some_and(|found| found.is(Op::Variable))
            && self.has_class(to.root, &[StorageClass::Function]);
        let life = self.lives.get(&to.root).filter(|_| is_local);
        let outlives = |construct: &&Construct| {
            life.is_none_or(|life| !construct.code.contains(life.start()) || !construct.code.contains(life.end()))
        };
        let mut controls: Vec<Id> = self.open.iter().filter(outlives).map(|construct| construct.merge).collect();
        controls.extend((!is_local && to.root != self.function).then_some(self.function));
        for control in controls {
            self.mix(to, &self.marker(control), Link::Beside);
        }
    }

    /// `closed` is the construct that decides this block's phis.
    fn read_data(&mut self, found: &Instruction, closed: Option<Id>) {
        let result = self.place(found.result().unwrap_or(0));
        match (found.op(), &found.operands[..]) {
            (Op::Function | Op::FunctionParameter | Op::Variable, _) => {}
            (
                Op::AccessChain | Op::InBoundsAccessChain | Op::ImageTexelPointer,
                &[_, pointer, base, ref indices @ ..],
            ) => {
                self.mix(&self.marker(pointer), &self.marker(base), Link::Beside);
                indices.iter().for_each(|&index| self.mix(&self.marker(pointer), &self.place(index), Link::Beside));
            }
            (Op::Load, &[_, _, pointer, ..]) => {
                self.copy(&result, &self.place(pointer), Link::Beside);
                self.mix(&result, &self.marker(pointer), Link::Beside);
            }
            (Op::Store | Op::CopyMemory, &[pointer, value, ..]) => {
                let to = self.place(pointer);
                self.copy(&to, &self.place(value), Link::Beside);
                self.mix(&to, &self.marker(pointer), Link::Beside);
                self.store_under_control(&to);
            }
            (Op::ImageWrite, &[image, ..])
                if let Some(load) = self.definitions.get(&image).filter(|own| own.is(Op::Load)) =>
            {
                let to = self.place(load.operands[2]);
                found.used_values().skip(1).for_each(|used| self.mix(&to, &self.place(used), Link::Beside));
                self.store_under_control(&to);
            }
            (Op::ReturnValue, &[value]) => {
                let to = self.place(self.function);
                self.copy(&to, &self.place(value), Link::Beside);
                self.store_under_control(&to);
            }
            (Op::FunctionCall, &[_, _, callee, ref arguments @ ..]) => self.read_call(&result, callee, arguments),
            (Op::CompositeExtract, &[_, _, whole, ref indices @ ..]) => {
                self.copy(&result, &self.within(self.place(whole), indices.iter().copied().map(Some)), Link::Beside);
            }
            (Op::CompositeInsert, &[_, _, part, whole, ref indices @ ..]) => {
                self.copy(&result, &self.place(whole), Link::Beside);
                self.copy(&self.within(result, indices.iter().copied().map(Some)), &self.place(part), Link::Beside);
            }
            (Op::CompositeConstruct, &[_, _, ref members @ ..]) => {
                for (&member, index) in members.iter().zip(0..) {
                    self.copy(
                        &self.within(result.clone(), [Some(index)].into_iter()),
                        &self.place(member),
                        Link::Beside,
                    );
                }
            }
            (Op::Phi | Op::CopyObject | Op::CopyLogical, _) => {
                found.used_values().for_each(|used| self.copy(&result, &self.place(used), Link::Beside));
                if let Some(control) = closed.filter(|_| found.is(Op::Phi)) {
                    self.mix(&result, &self.marker(control), Link::Beside);
                }
            }
            (Op::ArrayLength, _) => {}
            (Op::ImageQuerySize | Op::ImageQuerySizeLod | Op::ImageQueryLevels, &[_, _, mut image, ..]) => {
                while let Some(step) = self
                    .definitions
                    .get(&image)
                    .filter(|own| matches!(own.op(), Op::Load | Op::Image | Op::SampledImage))
                {
                    image = step.operands[2];
                }
                self.mix(&result, &Place { path: ABOUT.to_vec(), ty: 0, ..self.place(image) }, Link::Beside);
            }
            _ if found.result().is_some() => {
                for used in found.used_values() {
                    self.mix(&result, &self.place(used), Link::Beside);
                    // An atomic, and such as `modf`, write through a pointer.
                    if self.pointer_type(used).is_some() && !self.has_class(used, &[StorageClass::Input]) {
                        self.mix(&self.place(used), &result, Link::Beside);
                    }
                }
            }
            _ => {}
        }
    }

    fn read_call(&mut self, result: &Place, callee: Id, arguments: &[Id]) {
        let mut results: Vec<Place> = vec![result.clone()];
        self.copy(result, &self.place(callee), Link::InCallee);
        let parameters: Vec<Id> = self.functions.parameters(callee).collect();
        for (&parameter, &argument) in parameters.iter().zip(arguments) {
            let (inner, outer) = (self.place(parameter), self.place(argument));
            self.copy(&inner, &outer, Link::InCaller);
            if self.written.contains(&parameter)
                && self.has_class(argument, &[StorageClass::Function, StorageClass::Private])
            {
                self.copy(&outer, &inner, Link::InCallee);
                self.store_under_control(&outer);
                results.push(outer);
            }
        }
        for to in &results {
            arguments.iter().for_each(|&argument| self.mix(to, &self.place(argument), Link::Beside));
        }
        let controls: Vec<Id> = self.open.iter().map(|construct| construct.merge).chain([self.function]).collect();
        controls.into_iter().for_each(|control| self.mix(&self.marker(callee), &self.marker(control), Link::InCaller));
    }
}

//! What each value in an effect's shaders depends on, through all its stages and passes.

use rustc_hash::FxHashMap;

use super::param::{Basis, position_of};
use super::{Pass, Variant};
use crate::shader::binding::blocks::variable_of;
use crate::shader::binding::ports::ports;
use crate::shader::description::{Binding, Member, Resource, Shader, Source};
use crate::shader::program::Program;
use crate::shader::spirv::dependence::{Branch, add_module};
use crate::shader::spirv::graph::{Graph, Part, Value};
use crate::shader::spirv::primitives::{level_stores, per_vertex};
use crate::shader::spirv::{Id, Module, StorageClass};

pub struct Flow<'a> {
    pub graph: Graph,
    /// Pass by pass, and stage by stage.
    pub shaders: Vec<ShaderFlow<'a>>,
    pub reads: Vec<Read<'a>>,
}

pub struct ShaderFlow<'a> {
    /// Its place in the frame.
    pub pass: usize,
    pub shader: &'a Shader,
    pub module: Module,
    pub branches: Vec<Branch>,
}

/// A place at which something comes into the shaders from outside the frame.
pub struct Read<'a> {
    pub part: Part,
    pub binding: &'a Binding,
    /// Of a uniform block, those that it may be. It has several if its index is worked out as the shader runs.
    pub members: Vec<&'a Member>,
    /// The parameter that it gets, if that is only a guess.
    pub guess: Option<usize>,
}

/// One pass of a frame.
pub struct FlowPass<'a> {
    pub definition: &'a Pass,
    pub program: &'a Program,
}

impl<'a> Flow<'a> {
    pub fn new(variant: &Variant, passes: &[FlowPass<'a>]) -> Self {
        let mut flow = Self { graph: Graph::default(), shaders: Vec::new(), reads: Vec::new() };
        // The variables that write each target, storage image and buffer, and those that read it.
        let mut writers: FxHashMap<&str, Vec<Value>> = FxHashMap::default();
        let mut readers: Vec<(&Pass, &Binding, Value)> = Vec::new();
        for (pass, &FlowPass { definition, program }) in passes.iter().enumerate() {
            for shader in program.stages() {
                let (index, module) = (flow.shaders.len(), shader.module());
                let value = |id: Id| Value { shader: index, id };
                let mut branches = add_module(&mut flow.graph, index, &module);
                // A tessellation level is the count of a loop that the GPU runs.
                for index in level_stores(&module) {
                    branches.push(Branch { index, condition: module.code[index].operands[1], can_end_loop: true });
                }
                for binding in shader.resources() {
                    let Some(variable) = variable_of(&module, binding).map(value) else { continue };
                    if binding.resource.access().is_some_and(|access| access.writes) {
                        writers.entry(definition.image_name(binding)).or_default().push(variable);
                    }
                    readers.push((definition, binding, variable));
                }
                let outputs = ports(&module, StorageClass::Output);
                for (target, color) in
                    definition.declared.targets().zip(0..).filter(|_| shader.stage == program.last().stage)
                {
                    let color = color + u32::from(definition.declared.target.is_none());
                    let output = outputs.iter().rfind(|output| output.location <= Some(color));
                    writers.entry(&target.name).or_default().extend(output.map(|output| value(output.global.id)));
                }
                flow.shaders.push(ShaderFlow { pass, shader, module, branches });
                flow.join_to_stage_before(index);
            }
        }
        let bases: Vec<Basis> = variant.inputs().into_iter().map(|input| input.basis).collect();
        for (definition, binding, variable) in readers {
            let own_writers = writers.get(definition.image_name(binding)).into_iter().flatten();
            own_writers.filter(|&&writer| writer != variable).for_each(|&writer| flow.graph.join(variable, writer));
            for part in flow.graph.parts_of(variable) {
                let members = members_at(binding, part);
                let names: Vec<String> = match binding.resource {
                    Resource::Block { .. } | Resource::PushConstants { .. } => {
                        members.iter().map(|member| member.name.clone()).collect()
                    }
                    _ => vec![definition.sampler_param(&binding.name)],
                };
                let params: Vec<usize> =
                    names.iter().filter_map(|name| position_of(variant.effect.params(), name)).collect();
                // Whoever has set some of an array's elements has set those that count.
                let is_given = params.iter().any(|&param| bases[param] == Basis::Given);
                let guess = params.into_iter().find(|&param| !is_given && matches!(bases[param], Basis::Guessed(_)));
                flow.reads.push(Read { part: part.clone(), binding, members, guess });
            }
        }
        flow
    }

    fn join_to_stage_before(&mut self, index: usize) {
        let [.., before, own] = &self.shaders[..=index] else { return };
        let outputs = ports(&before.module, StorageClass::Output);
        if own.shader.stage.is_between() {
            // Such as `gl_Position`, which arrives as `gl_in`.
            let built_ins = |module: &Module, class: StorageClass| {
                let named: Vec<Id> = ports(module, class).iter().map(|port| port.global.id).collect();
                module.globals().into_iter().filter(move |global| global.class == class && !named.contains(&global.id))
            };
            for input in
                built_ins(&own.module, StorageClass::Input).filter(|&input| per_vertex(&own.module, input).is_some())
            {
                for output in built_ins(&before.module, StorageClass::Output) {
                    self.graph.join(Value { shader: index, id: input.id }, Value { shader: index - 1, id: output.id });
                }
            }
        }
        for input in ports(&own.module, StorageClass::Input).into_iter().filter(|_| before.pass == own.pass) {
            for output in outputs.iter().filter(|output| output.location == input.location) {
                self.graph.join(
                    Value { shader: index, id: input.global.id },
                    Value { shader: index - 1, id: output.global.id },
                );
            }
        }
    }

    /// The guessed parameters that these values depend on, in the order in which they are declared.
    pub fn guesses_behind(&self, values: impl IntoIterator<Item = Value>) -> Vec<usize> {
        let upstream = self.graph.upstream(values);
        let mut all: Vec<usize> =
            self.reads.iter().filter(|read| upstream.contains(&read.part)).filter_map(|read| read.guess).collect();
        all.sort();
        all.dedup();
        all
    }

    /// The guessed parameters that some branch depends on. Those that can end a loop come first.
    pub fn steering_guesses(&self) -> Vec<usize> {
        let behind = |of_loops: bool| {
            let mut conditions: Vec<Value> = Vec::new();
            for (shader, ShaderFlow { branches, .. }) in self.shaders.iter().enumerate() {
                let own = branches.iter().filter(|branch| branch.can_end_loop == of_loops);
                conditions.extend(own.map(|branch| Value { shader, id: branch.condition }));
            }
            self.guesses_behind(conditions)
        };
        let (of_loops, mut others) = (behind(true), behind(false));
        others.retain(|param| !of_loops.contains(param));
        [of_loops, others].concat()
    }
}

fn members_at<'a>(binding: &'a Binding, part: &Part) -> Vec<&'a Member> {
    let (Resource::Block { members, .. } | Resource::PushConstants { members, .. }) = &binding.resource else {
        return Vec::new();
    };
    let may_be = |member: &&Member| {
        part.path.iter().zip(&member.path).all(|(index, own)| index.is_none_or(|index| index == *own))
    };
    members.iter().filter(may_be).collect()
}

impl Variant {
    /// Of its passes as they are declared, whatever the model.
    pub(crate) fn flow(&self) -> Flow<'_> {
        let passes =
            self.active_passes(false).map(|(_, definition)| FlowPass { definition, program: &definition.program });
        Flow::new(self, &passes.collect::<Vec<FlowPass>>())
    }

    /// Whether it reads the time.
    pub(crate) fn moves(&self) -> bool {
        use crate::shader::built_in_uniform::BuiltInUniform::{Date, FrameNumber, Time};
        let is_frames_time = |read: &Read| {
            read.binding.source == Source::Frame && read.members.iter().any(|member| member.name == "time")
        };
        [Time, FrameNumber, Date].iter().any(|built_in| self.reads(built_in))
            || self.flow().reads.iter().any(is_frames_time)
    }
}

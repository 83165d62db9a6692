//! What a drawing is made of. It is read from the objects themselves, and the commands come from
//! really recording a frame, so the account cannot drift from the code.

use std::collections::HashSet;
use std::rc::Rc;
use std::time::Duration;

use serde::Serialize;

use super::Renderer;
use super::drawing::{Call, Dispatch, Drawing, Step, Work};
use super::layouts::stage_flag;
use crate::effect::param::Value;
use crate::error::Result;
use crate::gpu::{Blending, Bound, ColorState, ConstantValue, DescriptorSet, Image, Logged, Pipeline, Placement};
use crate::shader::description::{Constant, Member, Shader};

#[derive(Serialize)]
pub struct Explanation {
    pub spec: String,
    pub device: String,
    pub passes: Vec<PassFacts>,
    pub memory: Vec<Allocated>,
    pub commands: Vec<Logged>,
}

#[derive(Serialize)]
pub struct PassFacts {
    pub name: String,
    pub shaders: Vec<String>,
    pub descriptors: Vec<DescriptorFacts>,
    pub pipelines: Vec<PipelineFacts>,
    pub draws: usize,
}

#[derive(Serialize)]
pub struct DescriptorFacts {
    pub set: usize,
    pub binding: u32,
    pub name: String,
    pub kind: String,
    pub stages: String,
    /// How many sets of this layout there are, and what the first one points to.
    pub sets: usize,
    pub bound: String,
    pub parameters: Vec<ParameterFacts>,
}

#[derive(Serialize)]
pub struct ParameterFacts {
    pub offset: u32,
    pub declaration: String,
    pub value: String,
}

#[derive(Serialize)]
pub struct PipelineFacts {
    pub specialization: Vec<String>,
    pub vertex_inputs: Vec<String>,
    pub state: Vec<String>,
}

#[derive(Serialize)]
pub struct Allocated {
    pub kind: &'static str,
    pub name: String,
    pub bytes: u64,
    /// Its memory type's flags.
    pub memory: String,
    pub dedicated: bool,
}

impl Allocated {
    fn new(kind: &'static str, name: &str, Placement { bytes, flags, dedicated }: Placement) -> Self {
        Self { kind, name: name.to_owned(), bytes, memory: format!("{flags:?}"), dedicated }
    }
}

impl Renderer {
    pub(crate) fn explain(&mut self, drawing: &Drawing) -> Result<Explanation> {
        self.slot.commands.log = Some(Vec::new());
        let drawn = self.draw(drawing);
        let commands = self.slot.commands.log.take().unwrap_or_default();
        let readback = self.readback.iter().map(|buffer| Allocated::new("readback", &buffer.name, buffer.placement()));
        drawn.map(|_| Explanation {
            spec: drawing.variant.to_string(),
            device: self.device_name().to_owned(),
            passes: drawing.steps.iter().map(pass_facts).collect(),
            memory: drawing.memory().into_iter().chain(readback).collect(),
            commands,
        })
    }
}

impl Drawing {
    /// Each buffer and image that a frame touches, once.
    pub fn memory(&self) -> Vec<Allocated> {
        let mut seen: HashSet<usize> = HashSet::new();
        let mut all: Vec<Allocated> = Vec::new();
        let mut add = |address: usize, kind: &'static str, name: &str, placement: Placement| {
            if seen.insert(address) {
                all.push(Allocated::new(kind, name, placement));
            }
        };
        for step in &self.steps {
            for image in step.pass.drawn().map(|image| &self.images[image]) {
                add(Rc::as_ptr(image).addr(), "target", &image_facts(image), image.placement);
            }
            for draw in step.draws() {
                let indices =
                    if let Call::Indexed { indices, .. } = &draw.call { Some(indices.buffer()) } else { None };
                let buffers = draw.vertices.iter().map(|vertices| &vertices.buffer).chain(indices);
                buffers.for_each(|buffer| add(Rc::as_ptr(buffer).addr(), "geometry", &buffer.name, buffer.placement()));
            }
            for bound in sets(step).flat_map(|set| &set.bound).flat_map(Bound::each) {
                match bound {
                    Bound::Block { buffer, .. } => {
                        let is_storage = self.state.buffers.iter().any(|stored| Rc::ptr_eq(stored, buffer));
                        add(
                            Rc::as_ptr(buffer).addr(),
                            if is_storage { "storage" } else { "uniforms" },
                            &buffer.name,
                            buffer.placement(),
                        )
                    }
                    Bound::Texture(image, _) => {
                        add(Rc::as_ptr(image).addr(), "texture", &image_facts(image), image.placement)
                    }
                    Bound::StorageImage(image) => {
                        add(Rc::as_ptr(image).addr(), "storage", &image_facts(image), image.placement)
                    }
                    Bound::Texels(view) => {
                        add(Rc::as_ptr(&view.buffer).addr(), "storage", &view.buffer.name, view.buffer.placement())
                    }
                    Bound::Sampler(_) | Bound::Elements(_) => {}
                }
            }
        }
        all
    }

    /// What the driver took to create this drawing's pipelines, whenever that was.
    pub fn pipeline_time(&self) -> Duration {
        self.steps.iter().flat_map(pipelines).map(|pipeline| pipeline.creation_time).sum()
    }

    /// Of each pass.
    pub fn draw_calls(&self) -> impl Iterator<Item = u64> {
        let calls = |call: &Call| {
            if let Call::EachInstance { instances, .. } = call { u64::from(*instances) } else { 1 }
        };
        self.steps.iter().map(move |step| match &step.work {
            Work::Draw(rendering) => rendering.draws.iter().map(|draw| calls(&draw.call)).sum(),
            Work::Dispatch(_) => 1,
        })
    }
}

/// The draws are sorted by pipeline.
fn pipelines(step: &Step) -> impl Iterator<Item = &Pipeline> {
    let mut all: Vec<&Rc<Pipeline>> = step.calls().into_iter().map(|(pipeline, _)| pipeline).collect();
    all.dedup_by(|a, b| Rc::ptr_eq(a, b));
    all.into_iter().map(|pipeline| &**pipeline)
}

/// Each once.
fn sets(step: &Step) -> impl Iterator<Item = &Rc<DescriptorSet>> {
    let mut seen: HashSet<*const DescriptorSet> = HashSet::new();
    step.calls().into_iter().flat_map(|(_, sets)| sets).filter(move |set| seen.insert(Rc::as_ptr(set)))
}

fn image_facts(image: &Image) -> String {
    let spec = image.spec;
    let levels = if spec.levels > 1 { format!(", {} mip levels", spec.levels) } else { String::new() };
    format!("{} ({}x{} {:?}{levels})", image.name, spec.size[0], spec.size[1], spec.format)
}

fn pass_facts(step: &Step) -> PassFacts {
    let shader = |shader: &Shader| {
        format!("{:?}: {} ({} bytes of SPIR-V)", shader.stage, shader.file, 4 * shader.stripped().len())
    };
    PassFacts {
        name: step.pass.plan.name().to_owned(),
        shaders: step.pass.plan.program.stages().iter().map(shader).collect(),
        descriptors: (0..step.layout.sets.len()).flat_map(|set| descriptor_facts(step, set)).collect(),
        pipelines: pipelines(step).map(|pipeline| pipeline_facts(step, pipeline)).collect(),
        draws: step.draws().len(),
    }
}

fn descriptor_facts(step: &Step, set: usize) -> impl Iterator<Item = DescriptorFacts> {
    let sets: Vec<&[Bound]> =
        sets(step).filter(|found| found.index as usize == set).map(|found| found.bound.as_slice()).collect();
    step.layout.sets[set].iter().enumerate().map(move |(place, binding)| {
        let reflected = step.pass.plan.program.binding_at(set, binding.binding);
        let parameter = |member: &Member| ParameterFacts {
            offset: member.offset,
            declaration: format!("{} {}", member.ty, member.name),
            value: match (step.pass.plan.variant.setting(&member.name), &member.built_in) {
                (None | Some((_, Value::Auto)), Some(built_in)) => built_in.to_string(),
                (setting, _) => setting.map(|(param, value)| param.show(value)).unwrap_or_default(),
            },
        };
        DescriptorFacts {
            set,
            binding: binding.binding,
            name: binding.name.clone(),
            kind: format!("{:?}", binding.kind),
            stages: format!("{:?}", binding.stages),
            sets: sets.len(),
            bound: match sets.first().map(|bound| &bound[place]) {
                Some(Bound::Texture(image, sampler)) => {
                    format!("{}, {:?}, anisotropy {}", image_facts(image), sampler.spec.minify, sampler.spec.anisotropy)
                }
                bound => bound.map_or("nothing".to_owned(), Bound::to_string),
            },
            parameters: reflected.iter().flat_map(|binding| binding.param_members()).map(parameter).collect(),
        }
    })
}

fn pipeline_facts(step: &Step, pipeline: &Pipeline) -> PipelineFacts {
    let (state, program) = (&pipeline.state, &step.pass.plan.program);
    let mut specialization: Vec<String> = Vec::new();
    for shader in program.stages() {
        for ConstantValue { id, value, .. } in
            state.constants.iter().filter(|set| set.stage == stage_flag(shader.stage))
        {
            let Some(Constant { name, .. }) = shader.constants.iter().find(|constant| constant.id == *id) else {
                continue;
            };
            let meaning =
                step.pass.plan.variant.setting(name).map(|(param, value)| format!(" ({})", param.show(value)));
            specialization.push(format!(
                "{:?} constant {id}: {name} = {value}{}",
                shader.stage,
                meaning.unwrap_or_default()
            ));
        }
    }
    let mut vertex_inputs: Vec<String> = Vec::new();
    for (number, binding) in state.vertex_bindings.iter().enumerate() {
        for attribute in &binding.attributes {
            let name = program
                .attributes()
                .iter()
                .find(|input| input.location == attribute.location)
                .map_or("", |input| &input.name);
            vertex_inputs.push(format!(
                "location {} {name}: {:?} at {} in binding {number}, stride {} per {:?}",
                attribute.location, attribute.format, attribute.offset, binding.stride, binding.rate
            ));
        }
    }
    let mut facts: Vec<String> = vec![
        format!(
            "{}, cull {}, front face {:?}",
            state.topology,
            if state.cull.is_empty() { "NONE".to_owned() } else { format!("{:?}", state.cull) },
            state.front_face
        ),
        match (state.depth_compare, state.depth_write) {
            (None, _) => "no depth test".to_owned(),
            (Some(compare), write) => format!(
                "depth {:?}, {:?}, {}",
                state.depth_format,
                compare,
                if write { "written" } else { "not written" }
            ),
        },
    ];
    for (ColorState { format, blending }, location) in state.colors.iter().zip(0..) {
        let blend = match blending {
            Blending::Off => "no blending".to_owned(),
            _ => format!("blend factors {:?}", blending.factors()),
        };
        facts.push(format!("colour {location}: {format:?}, {} samples, {blend}", state.samples.as_raw()));
    }
    if let Work::Dispatch(Dispatch { group_size: [x, y, z], .. }) = &step.work {
        facts = vec![format!("compute, with {x} x {y} x {z} invocations in a workgroup")];
    }
    for member in step.push_constants.iter().flat_map(|pushed| &pushed.members) {
        facts.push(format!("push constant at offset {}: {} {}", member.offset, member.ty, member.name));
    }
    PipelineFacts { specialization, vertex_inputs, state: facts }
}

//! Finds the work that the images cannot speak for. No sample of moments shows that it is needless: another time, key,
//! camera, texture or uniform may bring it out. It is found from how the values flow, and from what the moments ran.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use rustc_hash::FxHashSet;

use super::gates::{Gate, Kinds, gates};
use super::results::{Mask, MaskKind};
use crate::effect::flow::{Flow, Read, ShaderFlow};
use crate::effect::param::{Basis, Guess};
use crate::error::Result;
use crate::reach::cost::{Cost, Prices, reads_texture};
use crate::reach::incomplete::{Skipped, SourceLine};
use crate::reach::places::{Placed, placed};
use crate::reach::probe::{Test, flow_of, probe};
use crate::render::{Case, Renderer};
use crate::shader::built_in_uniform::BuiltInUniform;
use crate::shader::description::{Resource, Shader};
use crate::shader::spirv::graph::{ABOUT, Part, Value};
use crate::shader::spirv::{Op, StorageClass};
use crate::shader::text::tokens::ADDED;

#[derive(Default)]
pub struct Masks {
    /// No edit may change what these do.
    pub masked: BTreeSet<SourceLine>,
    /// Each line that some shader has code for.
    pub compiled: BTreeSet<SourceLine>,
    /// Where the work is hidden, and by what.
    pub causes: Vec<Mask>,
}

/// A place at which work is hidden.
struct Cause {
    kind: MaskKind,
    shader: usize,
    /// The instructions themselves.
    code: Vec<usize>,
    /// The work that leads there.
    hidden: Vec<Value>,
    /// What hides it.
    key: Option<Value>,
}

/// `moments` are views of one variant.
pub fn masks(renderer: &mut Renderer, moments: &[Case]) -> Result<Masks> {
    let (variant, passes) = (&moments[0].variant, renderer.passes_of(&moments[0])?);
    let flow = flow_of(variant, &passes);
    let textures = renderer.prepare(&moments[0].scene, variant, &moments[0].view)?.textures;
    let is_stand_in = |read: &Read| {
        let is_guess = read
            .guess
            .is_some_and(|param| matches!(variant.effect.params()[param].basis, Basis::Guessed(Guess::StandIn { .. })));
        // A keyboard has no key down, and a map that the model lacks is one texel.
        is_guess
            || textures
                .iter()
                .any(|used| used.sampler == read.binding.name && (used.size == [1, 1] || used.name == "zeros"))
    };
    let kinds = kinds(&flow);
    let all_gates = flow.shaders.iter().enumerate().flat_map(|(index, own)| gates(index, &own.module, &kinds));
    let (tests, ends): (Vec<Test>, Vec<[Value; 2]>) =
        all_gates.map(|Gate { gated, key, is_open }| (is_open, [gated, key])).unzip();
    let probed = probe(renderer, &flow, &tests, moments)?;

    let mut causes: Vec<Cause> = Vec::new();
    let has_run = |shader: usize, index: usize| probed.ran[shader].as_ref().is_some_and(|ran| ran[index]);
    for ((&Test { shader, index, .. }, [gated, key]), is_open) in tests.iter().zip(ends).zip(&probed.held) {
        if !is_open && has_run(shader, index) {
            causes.push(Cause {
                kind: MaskKind::Weight,
                shader,
                code: vec![index],
                hidden: vec![gated],
                key: Some(key),
            });
        }
    }
    for (shader, own) in flow.shaders.iter().enumerate() {
        causes.extend(never_ran(shader, own, probed.ran[shader].as_deref()));
    }
    for read in &flow.reads {
        // An engine may fill any element of an array that a loop goes through.
        let is_table = read.members.len() > 1 && read.part.path.contains(&None);
        let kind = if is_stand_in(read) { MaskKind::StandIn } else { MaskKind::Array };
        if is_stand_in(read) || is_table {
            causes.extend(uses(&flow, &read.part, kind, &has_run));
        }
    }
    let mut masks = lines(&flow, &causes);
    // The passes that other settings run have shown nothing.
    let is_idle = |index: &usize| passes.iter().all(|pass| pass.pass != *index || !pass.variant.has_effect_of(variant));
    for index in (0..variant.effect.passes.len()).filter(is_idle) {
        masks.masked.extend(variant.effect.passes[index].program.stages().iter().flat_map(all_lines));
    }
    Ok(masks)
}

fn kinds(flow: &Flow) -> Kinds {
    use BuiltInUniform::*;
    let (mut set, mut sampled, mut by_pixel, mut worked): (Vec<&Part>, Vec<&Part>, Vec<&Part>, Vec<&Part>) =
        Default::default();
    for Read { part, binding, members, .. } in &flow.reads {
        let is_block = matches!(binding.resource, Resource::Block { .. } | Resource::PushConstants { .. });
        match members.first().and_then(|member| member.built_in.as_ref()) {
            _ if part.path == ABOUT => {}
            _ if !is_block => by_pixel.push(part),
            Some(Resolution | TextureSize(_) | Bounds | Elements) => {}
            Some(Time | TimeDelta | FrameRate | FrameNumber | Date | Pointer | Drag) => sampled.push(part),
            None if members.is_empty() => sampled.push(part),
            // The camera and the light may be anywhere, too.
            _ => set.push(part),
        }
    }
    for (shader, ShaderFlow { module, .. }) in flow.shaders.iter().enumerate() {
        let (prices, parts) = (Prices::new(module), |id| flow.graph.parts_of(Value { shader, id }));
        by_pixel.extend(
            module
                .globals()
                .iter()
                .filter(|global| global.class == StorageClass::Input)
                .flat_map(|input| parts(input.id)),
        );
        let work = module.code.iter().filter(|found| prices.of(found) != Cost::default());
        worked.extend(work.filter_map(|found| found.result()).flat_map(parts));
    }
    sampled.extend(&by_pixel);
    let [set, sampled, by_pixel, worked] = [set, sampled, by_pixel, worked].map(|parts| flow.graph.downstream(parts));
    Kinds { set, sampled, by_pixel, worked }
}

/// One for each branch that has never taken some way. With no record of what `ran`, that is the whole shader.
fn never_ran(shader: usize, own: &ShaderFlow, ran: Option<&[bool]>) -> Vec<Cause> {
    let (module, nothing) = (&own.module, vec![false; own.module.code.len()]);
    let (ran, value) = (ran.unwrap_or(&nothing), |id| Value { shader, id });
    let skipped = Skipped::new(module, ran);
    let mut ways = vec![(vec![module.entry_function()], None)];
    for branch in own.branches.iter().filter(|branch| ran[branch.index]) {
        ways.push((module.code[branch.index].targets(), Some(value(branch.condition))));
    }
    let mut all: Vec<Cause> = Vec::new();
    for (starts, key) in ways {
        let code = skipped.code_from(starts);
        let is_only_a_jump =
            |&index: &usize| matches!(module.code[index].op(), Op::Branch | Op::Line | Op::NoLine | Op::Unreachable);
        // A bare `break` that no ray has needed hides nothing.
        if !code.iter().all(is_only_a_jump) {
            let used = code.iter().flat_map(|&index| module.code[index].used_values()).map(value);
            let hidden = used.chain(key).collect();
            all.push(Cause { kind: MaskKind::NeverRan, shader, code, hidden, key });
        }
    }
    all
}

/// The loads from this part of a variable, and the texture reads that use what those give.
fn uses(flow: &Flow, part: &Part, kind: MaskKind, has_run: &dyn Fn(usize, usize) -> bool) -> Option<Cause> {
    let (shader, reached) = (part.value.shader, flow.graph.downstream([part]));
    let (module, value) = (&flow.shaders[shader].module, |id| Value { shader, id });
    let mut cause = Cause { kind, shader, code: Vec::new(), hidden: Vec::new(), key: None };
    for (index, found) in module.code.iter().enumerate().filter(|(index, _)| has_run(shader, *index)) {
        let is_use = match kind {
            MaskKind::StandIn => reads_texture(found) && reached.contains(&value(found.operands[2])),
            _ => found.is(Op::Load) && flow.graph.needs_directly(value(found.operands[1]), part),
        };
        if is_use {
            cause.code.push(index);
            cause.hidden.push(value(found.operands[1]));
        }
    }
    cause.key = cause.hidden.first().copied();
    cause.key.map(|_| cause)
}

fn all_lines(shader: &Shader) -> Vec<SourceLine> {
    let module = shader.module();
    let reachable: HashSet<*const _> = module.reachable().into_iter().map(std::ptr::from_ref).collect();
    let code = placed(&module, &shader.file)
        .into_iter()
        .filter(|found| reachable.contains(&std::ptr::from_ref(found.instruction)));
    code.map(|found| SourceLine { file: found.place.file, line: found.place.line }).collect()
}

/// A cause masks its own lines, all the work that leads to it, and all that follows from it.
fn lines(flow: &Flow, causes: &[Cause]) -> Masks {
    let mut results: Vec<Value> = Vec::new();
    for Cause { shader, code, .. } in causes.iter().filter(|cause| cause.kind != MaskKind::NeverRan) {
        let own = code.iter().filter_map(|&index| flow.shaders[*shader].module.code[index].result());
        results.extend(own.map(|id| Value { shader: *shader, id }));
    }
    let mut values: FxHashSet<Value> =
        flow.graph.downstream(results.into_iter().flat_map(|result| flow.graph.parts_of(result)));
    values.extend(
        flow.graph.upstream(causes.iter().flat_map(|cause| cause.hidden.clone())).iter().map(|part| part.value),
    );
    let mut masks = Masks::default();
    for (shader, own) in flow.shaders.iter().enumerate() {
        masks.compiled.extend(all_lines(own.shader));
        let (prices, mut work): (Prices, BTreeMap<usize, SourceLine>) = (Prices::new(&own.module), BTreeMap::new());
        for Placed { index, place, instruction } in placed(&own.module, &own.shader.file) {
            let has_effect =
                instruction.discards() || matches!(instruction.op(), Op::FunctionCall | Op::Load | Op::Store);
            if place.file != ADDED && (has_effect || prices.of(instruction) != Cost::default()) {
                let line = work.entry(index).or_insert(SourceLine { file: place.file, line: place.line });
                let is_plain_load = instruction.is(Op::Load) && prices.of(instruction) == Cost::default();
                if !is_plain_load && instruction.result().is_some_and(|id| values.contains(&Value { shader, id })) {
                    masks.masked.insert(line.clone());
                }
            }
        }
        for cause in causes.iter().filter(|cause| cause.shader == shader) {
            let own_lines: Vec<&SourceLine> = cause.code.iter().filter_map(|index| work.get(index)).collect();
            masks.masked.extend(own_lines.iter().copied().cloned());
            let Some(&place) = own_lines.iter().min() else { continue };
            if masks.causes.iter().all(|known| known.place != *place) {
                masks.causes.push(Mask { place: place.clone(), kind: cause.kind, inputs: inputs_behind(flow, cause) });
            }
        }
    }
    masks
}

/// The names of the few uniforms, or of the texture, that a cause depends on.
fn inputs_behind(flow: &Flow, cause: &Cause) -> Vec<String> {
    const MOST_NAMED: usize = 3;
    let (upstream, mut names): (_, Vec<String>) = (flow.graph.upstream(cause.key), Vec::new());
    for read in flow.reads.iter().filter(|read| upstream.contains(&read.part)) {
        let name = read.members.first().map_or(&read.binding.name, |member| &member.name);
        if read.members.is_empty() == (cause.kind == MaskKind::StandIn)
            && !name.starts_with("gl_")
            && !names.contains(name)
        {
            names.push(name.clone());
        }
    }
    if names.len() > MOST_NAMED { Vec::new() } else { names }
}

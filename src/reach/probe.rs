//! Finds out which blocks of a frame's shaders run, and whether some tests ever hold. Each has one bit, so this costs a
//! compiler far less than counting does.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::effect::Variant;
use crate::effect::flow::{Flow, FlowPass, ShaderFlow};
use crate::error::Result;
use crate::render::{Case, Overrides, Planned, Renderer, can_store};
use crate::shader::description::{Shader, Source};
use crate::shader::program::Program;
use crate::shader::spirv::writer::Writer;
use crate::shader::spirv::{Id, Module, Op, StorageClass};

/// It is made just before an instruction, each time that runs.
pub struct Test {
    pub shader: usize,
    pub index: usize,
    /// Writes the code for it, and gives its truth.
    pub write: Box<dyn Fn(&mut Writer) -> Id>,
}

pub struct Probed {
    /// For each shader, whether each instruction has run. `None` where the device cannot tell.
    pub ran: Vec<Option<Vec<bool>>>,
    /// For each test, whether it has held at some time.
    pub held: Vec<bool>,
}

/// Of the shaders that a frame really runs.
pub fn flow_of<'a>(variant: &Variant, passes: &'a [Planned]) -> Flow<'a> {
    let passes = passes.iter().map(|pass| FlowPass { definition: pass.definition(), program: &pass.program });
    Flow::new(variant, &passes.collect::<Vec<FlowPass>>())
}

/// Draws each of the `cases`, which differ from that of the `flow` in their views alone.
pub fn probe(renderer: &mut Renderer, flow: &Flow, tests: &[Test], cases: &[Case]) -> Result<Probed> {
    let (mut stages, mut words): (Vec<Vec<Shader>>, Vec<Vec<u32>>) = Default::default();
    for (index, ShaderFlow { pass, shader, module, .. }) in flow.shaders.iter().enumerate() {
        stages.resize(pass + 1, Vec::new());
        if !can_store(&renderer.device.adapter, shader.stage) {
            stages[*pass].push((*shader).clone());
            words.push(Vec::new());
            continue;
        }
        let of_pass = flow.shaders.iter().filter(|other| other.pass == *pass).flat_map(|other| &other.shader.bindings);
        let binding = of_pass.map(|binding| binding.binding + 1).max().unwrap_or(0) + shader.stage as u32;
        let own: Vec<&Test> = tests.iter().filter(|test| test.shader == index).collect();
        let (probing, count) = with_flags(module.clone(), &own, binding);
        stages[*pass].push(shader.rewritten(&probing, binding, &[source(shader, count)]));
        words.push(vec![0; count]);
    }
    let programs: Vec<Arc<Program>> = stages.into_iter().map(|stages| Arc::new(Program::new(stages))).collect();
    for case in cases {
        let mut rewrite = |index: usize, pass: &mut Planned| pass.program = programs[index].clone();
        let overrides = Overrides { rewrite: Some(&mut rewrite), ..Overrides::default() };
        let drawing = renderer.prepare_with(&case.scene, &case.variant, &case.view, overrides)?;
        renderer.draw(&drawing)?;
        for (ShaderFlow { pass, shader, .. }, own) in flow.shaders.iter().zip(&mut words) {
            let found = renderer.counts(&drawing, *pass, source(shader, own.len()))?;
            own.iter_mut().zip(found).for_each(|(word, new)| *word |= new);
        }
    }
    let mut probed = Probed { ran: Vec::new(), held: vec![false; tests.len()] };
    for (index, (ShaderFlow { module, .. }, own)) in flow.shaders.iter().zip(words).enumerate() {
        let mut bits = (0..32 * own.len()).map(|bit| own[bit / 32] >> (bit % 32) & 1 == 1);
        for (held, _) in probed.held.iter_mut().zip(tests).filter(|(_, test)| test.shader == index) {
            *held = bits.next().unwrap_or(false);
        }
        let (mut ran, mut has_run): (Vec<bool>, bool) = Default::default();
        for found in &module.code {
            if found.is(Op::Label) {
                has_run = bits.next().unwrap_or(false);
            }
            ran.push(has_run);
        }
        probed.ran.push((!own.is_empty()).then_some(ran));
    }
    Ok(probed)
}

/// A buffer of counters has two words for each.
fn source(shader: &Shader, words: usize) -> Source {
    Source::Totals { stage: shader.stage, counters: words.div_ceil(2) as u32 }
}

/// The tests have the first bits, and the blocks the rest. Also gives the number of words.
fn with_flags(mut module: Module, tests: &[&Test], binding: u32) -> (Module, usize) {
    let (first, count) = (module.first_function(), (tests.len() + module.all(Op::Label).count()).div_ceil(32));
    let mut tests_at: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    tests.iter().enumerate().for_each(|(bit, test)| tests_at.entry(test.index).or_default().push(bit));
    let body = module.take_functions();
    let mut writer = Writer::new(&mut module);
    let (uint, zero) = (writer.uint, writer.number(0));
    let words: Vec<Id> =
        (0..count).map(|_| writer.module.declare_variable(StorageClass::Private, uint, Some(zero))).collect();
    let set = |writer: &mut Writer, bit: usize, truth: Option<Id>| {
        let mask = writer.number(1 << (bit % 32));
        let mask = truth.map_or(mask, |truth| writer.value(Op::Select, uint, &[truth, mask, zero]));
        let before = writer.value(Op::Load, uint, &[words[bit / 32]]);
        let after = writer.value(Op::BitwiseOr, uint, &[before, mask]);
        writer.act(Op::Store, &[words[bit / 32], after]);
    };
    let (mut block_bits, mut waiting): (_, Option<usize>) = (tests.len().., None);
    for (found, index) in body.into_iter().zip(first..) {
        if found.is(Op::Label) {
            waiting = block_bits.next();
        } else if let Some(bit) =
            waiting.take_if(|_| !matches!(found.op(), Op::Phi | Op::Variable | Op::Line | Op::NoLine))
        {
            set(&mut writer, bit, None);
        }
        for &bit in tests_at.get(&index).into_iter().flatten() {
            let truth = (tests[bit].write)(&mut writer);
            set(&mut writer, bit, Some(truth));
        }
        writer.code.push(found);
    }
    writer.finish();
    Writer::new(&mut module).call_at_exits(|writer| {
        let buffer = writer.buffer(binding);
        for (&word, index) in words.iter().zip(0..) {
            let (value, index) = (writer.value(Op::Load, uint, &[word]), writer.number(index));
            writer.atomic(Op::AtomicOr, buffer, index, value);
        }
    });
    (module, count)
}

//! Counts what each line executes: a rewrite of the SPIR-V, and one frame of it, which is never timed.

mod blocks;
mod flush;
mod hoisting;
mod instrument;
mod runs;

use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use super::heat::{Heat, Measure, PassPixels};
use super::results::{CaseProfile, Line, StageProfile};
use crate::effect::catalogue;
use crate::effect::declaration::Depth;
use crate::error::Result;
use crate::gpu::{Adapter, Device};
use crate::input::read_text;
use crate::limits;
use crate::reach::cost::Cost;
use crate::reach::places::SourcePlace;
use crate::reach::work::Work;
use crate::render::{Case, Drawing, Overrides, Planned, RenderedImage, Renderer, Role, can_store};
use crate::scene::View;
use crate::shader::description::{Source, Stage};
use crate::shader::program::Program;
use blocks::BasicBlock;
use instrument::{Counting, instrument};
use runs::Runs;

pub use hoisting::Fates;

/// A program that counts, with the basic blocks of each stage that can.
#[derive(Clone)]
struct CountingProgram {
    original: Arc<Program>,
    early_tests: bool,
    program: Arc<Program>,
    blocks: Vec<Option<Rc<Vec<BasicBlock>>>>,
}

/// It keeps the programs that it has rewritten, and with them their pipelines.
#[derive(Default)]
pub struct Profiler {
    known: Vec<CountingProgram>,
    pub warnings: Vec<String>,
}

impl Profiler {
    /// Also gives the image that the instrumented shaders drew.
    pub fn count(&mut self, renderer: &mut Renderer, case: &Case) -> Result<(CaseProfile, RenderedImage)> {
        // Early tests write the depth of a fragment that is then discarded. Most `discard`s are switched off
        // by a constant, so each pass is tried with them, and gives them up only if it did discard.
        let mut late: Vec<usize> = Vec::new();
        loop {
            let (device, mut programs): (Rc<Device>, Vec<CountingProgram>) = (renderer.device.clone(), Vec::new());
            let mut rewrite = |index: usize, pass: &mut Planned| {
                let counting = self.counting(
                    &pass.program,
                    &device.adapter,
                    !late.contains(&index) && !pass.program.last().replaces_depth(),
                );
                pass.program = programs.push_mut(counting).program.clone();
            };
            let overrides = Overrides { rewrite: Some(&mut rewrite), ..Overrides::default() };
            let drawing = renderer.prepare_with(&case.scene, &case.variant, &case.view, overrides)?;
            let image = renderer.draw(&drawing)?;
            let (profile, discarding) = read(renderer, case, &drawing, &programs)?;
            if let Some(first) = discarding {
                late.push(first);
                continue;
            }
            self.warn(&drawing, &programs, &device.adapter);
            return Ok((profile, image));
        }
    }

    /// Under MSAA, both triangles at an edge shade its pixels, which would draw the mesh's edges over the map.
    /// So a heat map comes from a frame with one sample a pixel.
    pub fn heat(&mut self, renderer: &mut Renderer, case: &Case) -> Result<Heat> {
        let single = Case { view: View { msaa: 1, ..case.view.clone() }, ..case.clone() };
        Ok(self.count(renderer, &single)?.0.heat)
    }

    fn counting(&mut self, original: &Arc<Program>, adapter: &Adapter, early_tests: bool) -> CountingProgram {
        const MOST_KEPT: usize = 64;
        if let Some(known) =
            self.known.iter().find(|known| Arc::ptr_eq(&known.original, original) && known.early_tests == early_tests)
        {
            return known.clone();
        }
        let free = original.first_free_binding();
        let mut blocks: Vec<Option<Rc<Vec<BasicBlock>>>> = Vec::new();
        let program = Arc::new(original.map(|shader| {
            let (stage, mut module) = (shader.stage, shader.module());
            if !can_store(adapter, stage) {
                blocks.push(None);
                return shader.clone();
            }
            let is_fragment = stage == Stage::Fragment;
            let has_pixels = has_pixels(original, stage);
            let counting = Counting {
                stage,
                file: &shader.file,
                has_pixels,
                first_binding: free + 2 * stage as u32,
                early_tests: early_tests && is_fragment,
            };
            let counted = Rc::new(instrument(&mut module, &counting));
            let totals = runs::source(stage, counted.len(), has_pixels);
            let buffers: &[Source] = match stage {
                Stage::Vertex => &[totals, Source::VertexMarks],
                _ if has_pixels => &[totals, Source::PixelCounts],
                _ => &[totals],
            };
            blocks.push(Some(counted));
            shader.rewritten(&module, counting.first_binding, buffers)
        }));
        self.known.drain(..self.known.len().saturating_sub(MOST_KEPT));
        self.known.push_mut(CountingProgram { original: original.clone(), early_tests, program, blocks }).clone()
    }

    fn warn(&mut self, drawing: &Drawing, programs: &[CountingProgram], adapter: &Adapter) {
        let stages = programs.iter().flat_map(|counting| counting.original.stages()).map(|shader| shader.stage);
        let uncounted = stages.filter(|&stage| !can_store(adapter, stage));
        let uncounted = uncounted.map(|stage| {
            format!("this device cannot store from a {} shader, so that stage is not counted", stage.name())
        });
        let late = drawing
            .passes()
            .zip(programs)
            .filter(|((pass, _), counting)| !counting.early_tests && pass.depth() != Depth::None);
        let late = late.map(|((pass, _), _)| {
            format!(
                "{}: pass '{}' discards or writes depth, so its hidden fragments are counted too; a GPU may skip some",
                drawing.spec(),
                pass.name()
            )
        });
        for warning in uncounted.chain(late) {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }
}

fn has_pixels(program: &Program, stage: Stage) -> bool {
    stage == Stage::Fragment || (stage == Stage::Compute && program.first_written_image().is_some())
}

/// Adds what `device`'s compiler makes of the shaders as they really are.
pub fn add_compiled(
    profile: &mut CaseProfile,
    renderer: &mut Renderer,
    case: &Case,
    device: &Rc<Device>,
    with_assembly: bool,
) -> Result<()> {
    if device.adapter.has_executable_properties {
        let drawing = renderer.prepare(&case.scene, &case.variant, &case.view)?;
        let mut stages = profile.stages.iter_mut();
        for ((pass, _), mut reports) in drawing.passes().zip(drawing.compiled(device, with_assembly)?) {
            for (shader, stage) in pass.program.stages().iter().zip(&mut stages) {
                stage.compiler = reports.remove(&shader.stage);
            }
        }
    }
    Ok(())
}

/// Also gives the first pass whose early tests have changed the image.
fn read(
    renderer: &mut Renderer,
    case: &Case,
    drawing: &Drawing,
    programs: &[CountingProgram],
) -> Result<(CaseProfile, Option<usize>)> {
    let mut profile = CaseProfile {
        name: case.variant.to_string(),
        params: case.variant.to_json(),
        model: case.model_name(),
        size: case.view.size,
        msaa: case.view.msaa,
        heat: Heat::new(case.view.size),
        ..CaseProfile::default()
    };
    let mut discarding: Option<usize> = None;
    for (index, ((pass, size), counting)) in drawing.passes().zip(programs).enumerate() {
        for (stage, blocks) in pass.program.stages().iter().map(|shader| shader.stage).zip(&counting.blocks) {
            let mut counted = StageProfile {
                pass: pass.name().to_owned(),
                stage: stage.name().to_owned(),
                ..StageProfile::default()
            };
            if let Some(blocks) = blocks {
                let source = runs::source(stage, blocks.len(), has_pixels(&counting.original, stage));
                let runs = runs::read(&renderer.counts(drawing, index, source)?, blocks.len());
                let has_discarded =
                    blocks.iter().zip(&runs).any(|(block, runs)| block.discards && runs.of_invocations > 0);
                discarding = discarding
                    .or((has_discarded && counting.early_tests && pass.depth() == Depth::Write).then_some(index));
                add_lines(&mut counted, blocks, &runs, pass, &mut profile.sources);
            }
            profile.stages.push(counted);
        }
        if let Some((_, words)) = renderer.counts(drawing, index, Source::PixelCounts)?.split_first() {
            let (is_bottom_up, is_overdraw) =
                (pass.declared().orientation.draws_bottom_up, pass.role != Role::Composite);
            profile.heat.add(&PassPixels { counts: words.as_chunks().0, size, is_bottom_up, is_overdraw });
        }
    }
    let covered = profile.heat.values(Measure::Overdraw).filter(|&fragments| fragments > 0.0).count();
    profile.covered_pixels = can_store(&renderer.device.adapter, Stage::Fragment)
        .then_some(covered as u64)
        .filter(|_| case.variant.makes_image());
    profile.overdraw =
        (covered > 0).then(|| profile.heat.values(Measure::Overdraw).map(f64::from).sum::<f64>() / covered as f64);
    Ok((profile, discarding))
}

fn add_lines(
    stage: &mut StageProfile,
    blocks: &[BasicBlock],
    runs: &[Runs],
    pass: &Planned,
    sources: &mut BTreeMap<String, String>,
) {
    let (mut lines, mut total): (BTreeMap<&SourcePlace, Cost>, Cost) = Default::default();
    for (block, own) in blocks.iter().zip(runs) {
        let once = own.of_lanes.min(runs[0].of_lanes.saturating_mul(block.copies));
        for (place, cost) in &block.costs {
            let hoisted = block.hoisted.get(place).copied().unwrap_or_default();
            let paid =
                Cost { work: cost.work.times(own.of_lanes) + hoisted.times(once), ..cost.times(own.of_invocations) };
            total += paid;
            // A line that only branches is not listed.
            if (Cost { work: Work::default(), ..*cost }) != Cost::default() {
                *lines.entry(place).or_default() += paid;
            }
        }
    }
    stage.work = Some(total.work);
    (stage.invocations, stage.operations, stage.texture_reads) =
        (Some(runs.first().map_or(0, |entry| entry.of_invocations)), Some(total.operations), Some(total.texture_reads));
    (stage.loads, stage.stores, stage.atomics) = (Some(total.loads), Some(total.stores), Some(total.atomics));
    for (place @ SourcePlace { file, line, function }, cost) in lines {
        let Cost { operations, texture_reads, loads, stores, atomics, work } = cost;
        if *line > 0 && !sources.contains_key(file) {
            sources.extend(source_text(file, pass).map(|text| (file.clone(), text)));
        }
        let source = sources.get(file).and_then(|text| place.text_in(text));
        let list = if cost == Cost::default() { &mut stage.never_ran } else { &mut stage.lines };
        list.push(Line {
            file: file.clone(),
            line: *line,
            function: function.clone(),
            operations,
            texture_reads,
            loads,
            stores,
            atomics,
            source,
            effort: work.weighted(),
            time: None,
        });
    }
}

fn source_text(file: &str, pass: &Planned) -> Option<String> {
    const OF_SHADERS: [&str; 14] =
        ["comp", "frag", "vert", "tesc", "tese", "geom", "fs", "vs", "glsl", "hlsl", "hlsli", "fx", "slang", "wgsl"];
    // A SPIR-V file could name any file of the machine, and so bring its text into a report.
    let is_from_spirv = pass.variant.effect.adapted.as_ref().is_some_and(|adapted| adapted.has_spirv);
    let is_shader =
        Path::new(file).extension().is_some_and(|extension| OF_SHADERS.iter().any(|known| extension == *known));
    let on_disk = || read_text(Path::new(file), limits::EFFECT_FILE_BYTES).ok().filter(|_| is_shader || !is_from_spirv);
    let as_compiled = pass.variant.effect.sources.texts.get(file).cloned();
    as_compiled.or_else(|| catalogue::built_in_source(file).cloned()).or_else(on_disk)
}

#[cfg(test)]
mod tests;

//! Variants of one case with rewritten shaders, which are compiled, checked and then timed side by side.

use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::experiment::{Change, Selection};
use super::results::{FrameExperiment, Technique, TimeShare};
use crate::bench::{Effort, Series, time_side_by_side};
use crate::error::Result;
use crate::gpu::Device;
use crate::render::compiler_report::CompilerReport;
use crate::render::{Case, Drawing, Outputs, Overrides, Planned, RenderedImage, Renderer, Role};
use crate::scene::View;
use crate::shader::description::{Shader, Stage};
use crate::shader::spirv::Module;
use crate::stats::{self};

/// The index of the case as it is.
pub const ORIGINAL: usize = 0;

/// One shader of a frame.
pub struct Site {
    pub pass: usize,
    pub shader: Shader,
    /// It works on pixels or elements, and not on the mesh.
    pub is_shading: bool,
    /// A later stage or pass reads what it writes.
    pub outputs_steer: bool,
}

/// Some work in one shader, and how its time is to be found.
#[derive(Clone)]
pub struct Subject<'a> {
    pub site: &'a Site,
    pub selection: Selection,
    pub technique: Technique,
}

/// In the order of a profile's stages.
pub fn sites_of(passes: &[Planned]) -> Vec<Site> {
    let mut sites: Vec<Site> = Vec::new();

    for (pass, planned) in passes.iter().enumerate() {
        for shader in planned.program.stages() {
            let outputs_steer = shader.stage.is_earlier()
                || planned.target().is_some()
                || (shader.stage == Stage::Compute && pass + 1 < passes.len());
            let is_shading = !shader.stage.is_earlier() && planned.role != Role::Pose;
            sites.push(Site { pass, is_shading, shader: shader.clone(), outputs_steer });
        }
    }
    sites
}

impl Site {
    pub fn subject(&self, selection: Selection) -> Option<Subject<'_>> {
        let technique = selection.technique(&self.shader.module(), self.outputs_steer)?;
        Some(Subject { site: self, selection, technique })
    }

    /// Whose shares add up to the selection's. Repeating much work overstates it, so one `if` must not have a whole
    /// function repeated.
    pub fn parts(&self, selection: Selection) -> Vec<Subject<'_>> {
        let Some(whole) = self.subject(selection) else { return Vec::new() };
        let split = || whole.selection.split(&self.shader.module(), self.outputs_steer);
        match (whole.technique == Technique::Repeated).then(split).flatten() {
            Some(parts) => parts.into_iter().filter_map(|part| self.subject(part)).collect(),
            None => vec![whole],
        }
    }
}

/// Two drawings that differ by some work alone.
#[derive(Clone, Copy)]
pub struct Pair {
    with: usize,
    without: usize,
    technique: Technique,
    instructions: Option<i64>,
}

/// Changes a shader of the pass with this index.
pub type Edit<'a> = &'a dyn Fn(usize, Stage, &mut Module);

pub struct Trials<'a> {
    renderer: &'a mut Renderer,
    case: &'a Case,
    /// The device whose compiler is asked about each variant.
    compiler: &'a Rc<Device>,
    /// Is told what is going on, and returns false to stop.
    watch: &'a mut dyn FnMut(&str) -> bool,
    drawings: Vec<Drawing>,
    original_outputs: Outputs,
    /// How long the host has waited for the original frame, which is about what a sample will take.
    pub frame_time: Duration,
    /// How long a rewritten shader has taken to compile and draw, at most.
    compile_time: Duration,
    pub doubts: Vec<String>,
}

/// The times of all the variants, round by round.
pub struct Timings(Vec<Series>);

impl<'a> Trials<'a> {
    pub fn new(
        renderer: &'a mut Renderer,
        case: &'a Case,
        compiler: &'a Rc<Device>,
        watch: &'a mut dyn FnMut(&str) -> bool,
    ) -> Result<Self> {
        let original = renderer.prepare_timed(&case.scene, &case.variant, &case.view, Overrides::default())?;
        let started = Instant::now();
        let original_outputs = renderer.outputs(&original)?;
        let frame_time = started.elapsed();

        let (compile_time, doubts) =
            (Duration::ZERO, Vec::from_iter(original.robust_access_warning().map(str::to_owned)));
        Ok(Self {
            renderer,
            case,
            compiler,
            watch,
            drawings: vec![original],
            original_outputs,
            frame_time,
            compile_time,
            doubts,
        })
    }

    pub fn view(&self) -> &'a View {
        &self.case.view
    }

    /// Whether `count` more variants can be compiled before the deadline.
    pub fn has_time_for(&mut self, count: u32, deadline: Instant) -> bool {
        (self.watch)("compiling experiments") && Instant::now() + self.compile_time * count < deadline
    }

    /// Adds a variant that may draw another image, and returns its index.
    pub fn add(&mut self, view: &View, edit: Edit) -> Result<usize> {
        self.add_drawn(view, edit).map(|_| self.drawings.len() - 1)
    }

    /// The variant is drawn once, since some drivers compile a shader only then.
    fn add_drawn(&mut self, view: &View, edit: Edit) -> Result<Outputs> {
        let started = Instant::now();
        let mut rewrite = |index: usize, pass: &mut Planned| {
            let edited = pass.program.map(|shader| {
                let mut module = shader.module();
                edit(index, shader.stage, &mut module);
                Shader { spirv: module.words(), ..shader.clone() }
            });
            if edited.stages().iter().zip(pass.program.stages()).any(|(new, old)| new.spirv != old.spirv) {
                pass.program = Arc::new(edited);
            }
        };
        let overrides = Overrides { rewrite: Some(&mut rewrite), ..Overrides::default() };
        let drawing = self.renderer.prepare_timed(&self.case.scene, &self.case.variant, view, overrides)?;
        let outputs = self.renderer.outputs(self.drawings.push_mut(drawing))?;
        self.compile_time = self.compile_time.max(started.elapsed());
        Ok(outputs)
    }

    /// Adds a variant with a change to each subject. `None` if it was meant to draw the same image, and does not.
    fn add_changed(&mut self, changes: &[(&Subject, Change)]) -> Result<Option<usize>> {
        let outputs = self.add_drawn(&self.case.view, &|pass, stage, module| {
            for (Subject { site, selection, .. }, change) in
                changes.iter().filter(|(subject, _)| (subject.site.pass, subject.site.shader.stage) == (pass, stage))
            {
                selection.apply(module, *change, site.outputs_steer);
            }
        })?;
        let Outputs { image, buffers, .. } = &self.original_outputs;
        let is_same = is_same_image(&outputs.image, image)
            && outputs.buffers.iter().zip(buffers).all(|(a, b)| is_same_data(&a.bytes, &b.bytes));
        if changes.iter().all(|(_, change)| *change != Change::Remove) && !is_same {
            self.drawings.pop();
            self.doubt(
                "an experiment that should have drawn the same image did not, so what it was about is left unmeasured",
            );
            return Ok(None);
        }
        Ok(Some(self.drawings.len() - 1))
    }

    /// A pair for each of the `subjects`, as far as the time reaches. They have one technique, and do not overlap.
    /// Those that are repeated share one control, which saves a compile for each.
    pub fn add_pairs(&mut self, subjects: &[&Subject], deadline: Instant) -> Result<Vec<Option<Pair>>> {
        let mut pairs: Vec<Option<Pair>> = vec![None; subjects.len()];
        let joined: Vec<(&Subject, Change)> = subjects.iter().map(|&subject| (subject, Change::JoinOnly)).collect();
        let control = match subjects[0].technique {
            Technique::Removed => Some(ORIGINAL),
            Technique::Repeated if self.has_time_for(2, deadline) => self.add_changed(&joined)?,
            Technique::Repeated => None,
        };
        let Some(control) = control else { return Ok(pairs) };
        for (index, &subject) in subjects.iter().enumerate() {
            if !self.has_time_for(1, deadline) {
                break;
            }
            let drawings = if subject.technique == Technique::Removed {
                self.add_changed(&[(subject, Change::Remove)])?.map(|without| [control, without])
            } else {
                let mut changes = joined.clone();
                changes[index].1 = Change::Repeat;
                self.add_changed(&changes)?.map(|with| [with, control])
            };
            pairs[index] = drawings.map(|drawings| self.pair(subject, drawings)).transpose()?;
        }
        Ok(pairs)
    }

    fn pair(&mut self, subject: &Subject, [with, without]: [usize; 2]) -> Result<Pair> {
        let report = |drawing: usize| -> Result<Option<CompilerReport>> {
            Ok(self.drawings[drawing].compiled(self.compiler, false)?[subject.site.pass]
                .remove(&subject.site.shader.stage))
        };
        let reports = report(with)?.zip(report(without)?);
        if subject.technique == Technique::Repeated
            && reports.as_ref().is_some_and(|(a, b)| a.occupancy() < b.occupancy())
        {
            self.doubt("repeating some work took enough registers to lower the occupancy, so on that GPU its share may read too high");
        }
        let instructions = reports.and_then(|(with, without)| Some(with.instructions()? - without.instructions()?));
        Ok(Pair { with, without, technique: subject.technique, instructions })
    }

    pub fn doubt(&mut self, doubt: &str) {
        if !self.doubts.iter().any(|known| known == doubt) {
            self.doubts.push(doubt.to_owned());
        }
    }

    /// Times all the variants so far, and then drops them.
    pub fn time(&mut self, rounds: usize, deadline: Instant) -> Result<Timings> {
        let effort = Effort { rounds, deadline, warms_up: true };
        let series =
            time_side_by_side(self.renderer, &self.drawings, effort, &mut || (self.watch)("timing experiments"))?;
        self.drawings.truncate(ORIGINAL + 1);
        Ok(Timings(series))
    }
}

/// A compiler may round a copy differently, and a hash can turn that into another colour for a few pixels.
fn is_same_image(a: &RenderedImage, b: &RenderedImage) -> bool {
    let differs =
        |(a, b): &(&image::Rgba<u8>, &image::Rgba<u8>)| (0..4).any(|channel| a[channel].abs_diff(b[channel]) > 2);
    50 * a.0.pixels().zip(b.0.pixels()).filter(differs).count() <= a.0.pixels().len()
}

/// The same for a buffer's words, whose lowest byte may differ.
fn is_same_data(a: &[u8], b: &[u8]) -> bool {
    let words = |bytes: &[u8]| bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect::<Vec<u32>>();
    50 * words(a).into_iter().zip(words(b)).filter(|(a, b)| a.abs_diff(*b) > 255).count() <= a.len() / 4
}

impl Timings {
    pub fn original(&self) -> &Series {
        &self.0[ORIGINAL]
    }

    /// The index of the frame that has the original's barriers and draws nothing.
    pub fn barriers(&self) -> usize {
        self.0.len() - 1
    }

    pub fn experiment(&self, name: &str, variant: usize) -> Option<FrameExperiment> {
        let found =
            self.0[variant].over(self.original()).filter(|_| self.0[variant].valid().len() >= stats::LEAST_ROUNDS)?;
        Some(FrameExperiment {
            name: name.to_owned(),
            ratio: found.value,
            ci_low: found.low()?,
            ci_high: found.high()?,
        })
    }

    pub fn share(&self, Pair { with, without, technique, instructions }: Pair) -> Option<TimeShare> {
        let [original, with, without] = [ORIGINAL, with, without].map(|index| &self.0[index]);
        let resolution = (with.resolution_ns + without.resolution_ns) / original.estimate()?.value;
        let found = TimeShare::between(&with.gpu, &without.gpu, &original.gpu, resolution, technique)?;
        Some(TimeShare { instructions, ..found })
    }
}

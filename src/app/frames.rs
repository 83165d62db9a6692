//! Turns the steps and timestamps of a device's submissions into frames of passes.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use ash::vk;

use super::protocol::{DeviceFacts, ORIGINAL, Step, Submission, Turn, Work};
use super::results::PassKind;
use super::shaders::ShaderIndex;

/// A program that stops presenting would otherwise have one frame grow for good.
const MOST_PASSES: usize = 20_000;
const MOST_OPEN_LABELS: usize = 64;

#[derive(Default)]
pub struct Pipeline {
    /// In the order in which they run.
    pub shaders: Vec<ShaderIndex>,
    pub has_variants: bool,
    /// The variants that have been drawn with.
    pub used: BTreeSet<u32>,
}

/// One pass of one frame.
pub struct SeenPass {
    pub work: Work,
    pub label: Option<String>,
    pub shaders: BTreeSet<ShaderIndex>,
    /// Those that are the last of their pipelines. They tell passes apart better than a shared vertex shader does.
    pub last_shaders: BTreeSet<ShaderIndex>,
    pub has_unknown_shaders: bool,
    pub queue: u32,
    /// In nanoseconds from the device's first timestamp.
    pub span: Option<Range<f64>>,
    /// The time of the draws that end in each shader, if the pass had timestamps inside it.
    pub by_shader: Option<BTreeMap<ShaderIndex, f64>>,
}

#[derive(Default)]
pub struct SeenFrame {
    pub passes: Vec<SeenPass>,
    /// The spans of its command buffers.
    pub busy: Vec<Range<f64>>,
    pub turns: Vec<Turn>,
    /// It was the first to use some pipeline, which a driver may only then compile.
    pub is_first_use: bool,
    pub is_replayed: bool,
    pub is_lost: bool,
}

pub struct FrameReader {
    pub pipelines: HashMap<u64, Pipeline>,
    pub frame: SeenFrame,
    clock: Clock,
    /// A label may be opened in one submission to a queue, and closed in a later one.
    labels: HashMap<u32, Vec<String>>,
}

/// A timestamp wraps round after its valid bits, so each is taken from the one before.
struct Clock {
    tick_ns: f64,
    unused_bits: u32,
    last: Option<(u64, f64)>,
}

impl Clock {
    fn nanoseconds(&mut self, ticks: u64) -> f64 {
        let (last_ticks, last_ns) = self.last.unwrap_or((ticks, 0.0));
        let elapsed = (ticks.wrapping_sub(last_ticks) << self.unused_bits) as i64 >> self.unused_bits;
        self.last.insert((ticks, last_ns + elapsed as f64 * self.tick_ns)).1
    }
}

/// A pass while its steps are being read.
struct OpenPass {
    pass: SeenPass,
    start: Option<f64>,
    /// The last shader of the pipeline in use, and since when.
    drawing: Option<(Option<ShaderIndex>, Option<f64>)>,
}

impl OpenPass {
    fn end_draws(&mut self, now: Option<f64>) {
        let Some((shader, since)) = self.drawing.take() else { return };
        match (&mut self.pass.by_shader, since.zip(now), shader) {
            (Some(times), Some((since, now)), Some(shader)) => *times.entry(shader).or_default() += now - since,
            (_, None, _) => self.pass.by_shader = None,
            _ => {}
        }
    }
}

impl SeenPass {
    pub fn kind(&self) -> PassKind {
        match self.work {
            Work::Draw { .. } => PassKind::Draw,
            Work::Dispatch => PassKind::Dispatch,
            Work::Copy => PassKind::Copy,
        }
    }

    pub fn name(&self) -> String {
        match (&self.label, &self.work) {
            (Some(label), _) => label.clone(),
            (None, Work::Draw { size: [width, height], formats }) => {
                let format = |&raw: &i32| format!("{:?}", vk::Format::from_raw(raw)).to_lowercase();
                format!("{width}x{height} {}", formats.iter().map(format).collect::<Vec<String>>().join(" + "))
            }
            (None, Work::Dispatch) => "dispatch".to_owned(),
            (None, Work::Copy) => "copies".to_owned(),
        }
    }
}

impl FrameReader {
    pub fn new(device: &DeviceFacts) -> Self {
        let clock = Clock { tick_ns: device.tick_ns, unused_bits: 64 - device.valid_bits.clamp(1, 64), last: None };
        Self { pipelines: HashMap::new(), frame: SeenFrame::default(), clock, labels: HashMap::new() }
    }

    pub fn add(&mut self, Submission { queue, steps, turns, is_replayed, is_lost }: Submission) {
        let Self { pipelines, frame, clock, labels } = self;
        if frame.passes.len() > MOST_PASSES {
            *frame = SeenFrame { is_lost: true, ..SeenFrame::default() };
        }
        let (labels, variant) = (labels.entry(queue).or_default(), turns.first().map_or(ORIGINAL, |turn| turn.variant));
        frame.turns.extend(turns);
        frame.is_replayed |= is_replayed;
        frame.is_lost |= is_lost;
        let (mut open, mut started, mut latest): (Option<OpenPass>, Option<f64>, f64) = (None, None, f64::MIN);
        for (step, ticks) in steps {
            // A driver that loses a timestamp gives 0, or that of an earlier frame. Neighbours may only swap places.
            let raw = ticks.filter(|&ticks| ticks > 0).map(|ticks| clock.nanoseconds(ticks));
            frame.is_lost |= ticks == Some(0) || raw.zip(started).is_some_and(|(raw, started)| raw < started);
            let now = raw.map(|raw| raw.max(latest));
            latest = now.unwrap_or(latest);
            match (step, &mut open) {
                // A command buffer that suspends a pass has no last timestamp, and goes on in the next.
                (Step::Start, _) => started = started.or(raw),
                (Step::Finish, _) => frame.busy.extend(now.and_then(|end| Some(started.take()?..end))),
                (Step::Label(label), _) => {
                    if let Some(open) = open.as_mut().filter(|open| open.pass.shaders.is_empty()) {
                        open.pass.label.get_or_insert(label.clone());
                    }
                    labels.drain(..labels.len().saturating_sub(MOST_OPEN_LABELS));
                    labels.push(label);
                }
                (Step::EndLabel, _) => drop(labels.pop()),
                (Step::BeginPass(work), _) => {
                    let pass = SeenPass {
                        work,
                        label: labels.last().cloned(),
                        shaders: BTreeSet::new(),
                        last_shaders: BTreeSet::new(),
                        has_unknown_shaders: false,
                        queue,
                        span: None,
                        by_shader: Some(BTreeMap::new()),
                    };
                    open = Some(OpenPass { pass, start: now, drawing: None });
                }
                (Step::Pipeline(number), Some(open)) => {
                    open.end_draws(now);
                    let mut pipeline = number.and_then(|number| pipelines.get_mut(&number));
                    match &mut pipeline {
                        Some(Pipeline { shaders, has_variants, used }) => {
                            frame.is_first_use |= used.insert(if *has_variants { variant } else { ORIGINAL });
                            open.pass.shaders.extend(shaders.iter());
                            open.pass.last_shaders.extend(shaders.last());
                        }
                        None => open.pass.has_unknown_shaders = true,
                    }
                    let since = if open.pass.work == Work::Dispatch { open.start } else { now };
                    open.drawing = Some((pipeline.and_then(|pipeline| pipeline.shaders.last().copied()), since));
                }
                (Step::EndDraws, Some(open)) => open.end_draws(now),
                (Step::EndPass, _) => {
                    if let Some(mut ended) = open.take() {
                        ended.end_draws(now);
                        let span = ended.start.zip(now).map(|(start, end)| start..end);
                        frame.passes.push(SeenPass { span, ..ended.pass });
                    }
                }
                (Step::Pipeline(_) | Step::EndDraws, None) => {}
            }
        }
    }
}

/// The time that at least one of the spans covers.
pub fn covered(spans: impl Iterator<Item = Range<f64>>) -> f64 {
    let mut spans: Vec<Range<f64>> = spans.collect();
    spans.sort_by(|a, b| a.start.total_cmp(&b.start));
    let (mut total, mut reached): (f64, f64) = (0.0, f64::MIN);
    for span in spans {
        total += (span.end - span.start.max(reached)).max(0.0);
        reached = reached.max(span.end);
    }
    total
}

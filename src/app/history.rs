//! Follows the passes from frame to frame, and decides which frames count.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::ops::Range;
use std::time::{Duration, Instant};

use super::frames::{SeenFrame, SeenPass, covered};
use super::protocol::Turn;
use super::results::PassKind;
use super::shaders::ShaderIndex;

/// Measuring starts once no new pipeline has appeared for both of these.
const SETTLING_FRAMES: u64 = 10;
const SETTLING_TIME: Duration = Duration::from_secs(1);
/// Beyond either of these, half of the frames are dropped, so that a long run takes no more memory than a short one.
const MOST_FRAMES: usize = 8192;
const MOST_RUNS: usize = 500_000;
/// Labels that hold a frame's number would make every pass a new one.
const MOST_NAMES: usize = 4096;

#[derive(Clone, Copy, Default)]
pub struct Limits {
    pub skip: Option<u64>,
    pub frames: Option<u64>,
}

pub struct Pass {
    pub kind: PassKind,
    pub name: String,
    pub shaders: BTreeSet<ShaderIndex>,
    pub has_unknown_shaders: bool,
}

/// One run of the pass with this index.
pub struct PassRun {
    pub pass: usize,
    pub queue: u32,
    pub span: Option<Range<f64>>,
    pub by_shader: Option<BTreeMap<ShaderIndex, f64>>,
}

pub struct Frame {
    number: u64,
    pub is_first_use: bool,
    /// `None` if it drew with no shader that an experiment is about.
    pub turn: Option<Turn>,
    pub gpu_ns: f64,
    /// The part of that which no timed pass covers.
    pub other_ns: f64,
    pub runs: Vec<PassRun>,
}

pub struct History {
    limits: Limits,
    pub passes: Vec<Pass>,
    by_name: HashMap<(PassKind, String), Vec<usize>>,
    /// Until measuring starts, it has all frames so far, in case the program ends first.
    kept: Vec<Frame>,
    stride: u64,
    pub seen: u64,
    pub is_measuring: bool,
    /// The frames since measuring started that count, and those that do not.
    pub measured: u64,
    pub lost: u64,
    pub mixed: u64,
    pub replayed: u64,
    /// The pipelines whose variants the layer is still making. A program may draw with a stand-in meanwhile.
    pub compiling: usize,
    last_new: (u64, Instant),
}

impl History {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            passes: Vec::new(),
            by_name: HashMap::new(),
            kept: Vec::new(),
            stride: 1,
            seen: 0,
            is_measuring: false,
            measured: 0,
            lost: 0,
            mixed: 0,
            replayed: 0,
            compiling: 0,
            last_new: (0, Instant::now()),
        }
    }

    pub fn is_full(&self) -> bool {
        self.limits.frames.is_some_and(|most| self.measured >= most)
    }

    pub fn note_new_pipeline(&mut self) {
        self.last_new = (self.seen, Instant::now());
    }

    pub fn add(&mut self, seen: SeenFrame) {
        if self.is_full() || (seen.passes.is_empty() && !seen.is_lost) {
            return;
        }
        let has_settled = self.seen >= self.last_new.0 + SETTLING_FRAMES && self.last_new.1.elapsed() >= SETTLING_TIME;
        if !self.is_measuring && self.limits.skip.map_or(has_settled, |skip| self.seen >= skip) {
            (self.is_measuring, self.stride, self.lost, self.mixed) = (true, 1, 0, 0);
            self.kept.clear();
        }
        self.seen += 1;
        if seen.is_first_use || self.compiling > 0 {
            self.note_new_pipeline();
        }
        let spans = || seen.passes.iter().filter_map(|pass| pass.span.clone());
        let gpu_ns = covered(spans().chain(seen.busy.iter().cloned()));
        self.replayed += u64::from(seen.is_replayed);
        if seen.is_lost || gpu_ns == 0.0 {
            self.lost += 1;
        } else if seen.turns.iter().any(|turn| turn.variant != seen.turns[0].variant) {
            self.mixed += 1;
        } else {
            self.measured += u64::from(self.is_measuring && !seen.is_first_use);
            let (number, other_ns, turn) = (self.seen, gpu_ns - covered(spans()), seen.turns.first().copied());
            let runs = self.follow(seen.passes);
            self.keep(Frame { number, is_first_use: seen.is_first_use, turn, gpu_ns, other_ns, runs });
        }
    }

    /// The frames of a round stay or go together. They are chosen by a hash, since a program's work may be periodic.
    fn keep(&mut self, frame: Frame) {
        let stays = |frame: &Frame, stride: u64| {
            let key = frame.turn.map_or(frame.number, |turn| turn.round);
            fastrand::Rng::with_seed(key).u64(..).is_multiple_of(stride)
        };
        let most = MOST_FRAMES.min(MOST_RUNS / frame.runs.len().max(1));
        if stays(&frame, self.stride) {
            self.kept.push(frame);
        }
        if self.kept.len() > most {
            self.stride = self.stride.saturating_mul(2);
            self.kept.retain(|frame| stays(frame, self.stride));
        }
    }

    /// A pass is a known one of its name that has the same shaders, or failing that some of them. So a pass that comes
    /// and goes does not shift those after it. Among equals, the order decides.
    fn follow(&mut self, passes: Vec<SeenPass>) -> Vec<PassRun> {
        let is_crowded = self.by_name.len() >= MOST_NAMES;
        let key = |pass: &SeenPass| match (pass.kind(), pass.name()) {
            key if is_crowded && !self.by_name.contains_key(&key) => (key.0, "further passes".to_owned()),
            key => key,
        };
        let keys: Vec<(PassKind, String)> = passes.iter().map(key).collect();
        let likenesses: [fn(&SeenPass, &Pass) -> bool; 3] = [
            |seen, known| seen.shaders == known.shaders,
            |seen, known| !seen.last_shaders.is_disjoint(&known.shaders),
            |seen, known| seen.label.is_some() && known.kind == PassKind::Draw,
        ];
        let mut matches: Vec<Option<usize>> = vec![None; passes.len()];
        // Mostly the first that is left is the one, so a frame with thousands of passes takes no long search.
        let mut left: HashMap<&(PassKind, String), VecDeque<usize>> = HashMap::new();
        for is_like in likenesses {
            for ((seen, key), found) in passes.iter().zip(&keys).zip(&mut matches).filter(|(_, found)| found.is_none())
            {
                let known =
                    left.entry(key).or_insert_with(|| self.by_name.get(key).cloned().unwrap_or_default().into());
                let place = known.iter().position(|&index| is_like(seen, &self.passes[index]));
                *found = place.and_then(|place| if is_pooled(seen) { Some(known[place]) } else { known.remove(place) });
            }
        }
        let mut runs: Vec<PassRun> = Vec::new();
        for ((seen, key), found) in passes.into_iter().zip(keys).zip(matches) {
            let known = self.by_name.entry(key.clone()).or_default();
            let pooled =
                known.iter().copied().find(|&index| is_pooled(&seen) && self.passes[index].shaders == seen.shaders);
            let pass = found.or(pooled).unwrap_or_else(|| {
                self.passes.push(Pass {
                    kind: key.0,
                    name: key.1,
                    shaders: BTreeSet::new(),
                    has_unknown_shaders: false,
                });
                *known.push_mut(self.passes.len() - 1)
            });
            self.passes[pass].shaders.extend(seen.shaders);
            self.passes[pass].has_unknown_shaders |= seen.has_unknown_shaders;
            runs.push(PassRun { pass, queue: seen.queue, span: seen.span, by_shader: seen.by_shader });
        }
        runs
    }

    /// The frames that count. If measuring never started, they are the best that there are.
    pub fn frames(&self) -> Vec<&Frame> {
        let warm = || self.kept.iter().filter(|frame| !frame.is_first_use);
        let after_last_new: Vec<&Frame> = warm().filter(|frame| frame.number > self.last_new.0).collect();
        let mut frames = match self.limits.skip {
            Some(_) if !self.is_measuring => return Vec::new(),
            None if !self.is_measuring && after_last_new.len() as u64 >= SETTLING_FRAMES => after_last_new,
            _ if warm().next().is_some() => warm().collect(),
            _ => self.kept.iter().collect(),
        };
        frames.truncate(self.limits.frames.map_or(usize::MAX, |most| most as usize));
        frames
    }
}

/// All of a frame's copies with one name count as one pass. So do passes that are alike and have no time.
fn is_pooled(pass: &SeenPass) -> bool {
    pass.kind() == PassKind::Copy || pass.span.is_none()
}

//! What `normlab profile` prints, and the table of two profiles.

use std::fmt;
use std::path::Path;

use super::Table;
use super::table::markdown_text;
use super::units::{NOT_MEASURED, count, or_nothing, time};
use crate::input::printable;
use crate::profile::bottleneck::TINY_TEXTURES;
use crate::profile::compare::CountComparison;
use crate::profile::results::{
    Bottleneck, BoundBy, CaseProfile, FunctionProfile, Line, Profile, StageProfile, TimeEstimate, TimeShare,
};
use crate::reach::places::SourcePlace;
use crate::render::NO_MODEL;
use crate::render::compiler_report::CompilerReport;
use crate::shader::recipe::STANDARD;
use crate::shader::text::tokens::ADDED;
use std::collections::{BTreeMap, BTreeSet};

const HOTTEST_LINES: usize = 10;
pub const CAVEAT: &str = "These are counts, not time: a GPU may take far longer over one operation than over another.";

impl fmt::Display for Profile {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for case in &self.cases {
            writeln!(out, "{}\n\n{}", printable(&heading(case).join("\n")), hottest(case))?;
            accounting(case).map_or(Ok(()), |sentence| writeln!(out, "{sentence}\n"))?;
            never_ran(case).map_or(Ok(()), |sentence| writeln!(out, "{}\n", printable(&sentence)))?;
            functions(case).map_or(Ok(()), |table| writeln!(out, "{table}"))?;
            writeln!(out, "{}{}", stages(case), per_pixel(case).map_or(String::new(), |sentence| sentence + "\n"))?;
            estimates(case).map_or(Ok(()), |sentence| writeln!(out, "{}\n", printable(&sentence)))?;
            if let Some((device, table)) = compiled(case) {
                writeln!(out, "As compiled for {}:\n{table}", printable(device))?;
            }
            for (stage, isa) in
                case.stages.iter().filter_map(|stage| Some((stage, stage.compiler.as_ref()?.isa.as_ref()?)))
            {
                let isa = printable(isa.replace('\t', "    ").trim_end());
                writeln!(out, "Assembly of {} {}:\n{isa}\n", stage.pass, stage.stage)?;
            }
        }
        writeln!(out, "Device: {}", printable(&self.device))?;
        if self.cases.iter().any(|case| case.gpu_ns.is_none()) { writeln!(out, "{CAVEAT}") } else { Ok(()) }
    }
}

impl Profile {
    pub fn markdown(&self) -> String {
        let mut blocks: Vec<String> = Vec::new();
        for case in &self.cases {
            blocks.extend(heading(case).iter().map(|line| markdown_text(line) + "\n"));
            blocks.extend(
                [never_ran(case), estimates(case)].iter().flatten().map(|sentence| markdown_text(sentence) + "\n"),
            );
            blocks.extend([Some(hottest(case)), functions(case)].iter().flatten().map(Table::markdown));
        }
        blocks.extend(self.warnings.iter().map(|warning| format!("Warning: {}\n", markdown_text(warning))));
        blocks.join("\n")
    }
}

/// What was profiled, and then the verdict.
pub fn heading(case: &CaseProfile) -> Vec<String> {
    let [width, height] = case.size;
    let scene = match case.model.as_str() {
        _ if case.stages.iter().all(|stage| stage.stage == "compute") => "compute".to_owned(),
        NO_MODEL => format!("full screen, {width}x{height}"),
        model => format!("{model}, {width}x{height}"),
    };
    let frame = case
        .gpu_ns
        .as_ref()
        .and_then(|times| times.median)
        .map_or(String::new(), |median| format!(": {} a frame", time(median)));
    let mut lines = vec![format!("{}, {scene}{frame}", case.name)];
    lines.extend(case.bottleneck.iter().flat_map(verdict));
    let shrunk = case.experiment_size.filter(|size| *size != case.size);
    lines.extend(shrunk.map(|[width, height]| {
        format!("The experiments ran at {width}x{height}, to fit the time; --size fixes their size.")
    }));
    lines
}

/// A sentence that says what to try, and one that divides up the frame.
fn verdict(Bottleneck { verdict, shares, experiments }: &Bottleneck) -> [String; 2] {
    let waits_for_memory = experiments.iter().any(|found| found.name == TINY_TEXTURES && found.ci_high < 0.8);
    let advice = match verdict {
        BoundBy::Arithmetic => "Bound by arithmetic: make the top lines cheaper, or run them fewer times.",
        BoundBy::Textures if waits_for_memory => {
            "Bound by textures, and by fetching them from memory: make them smaller, or compress them."
        }
        BoundBy::Textures => "Bound by textures: read fewer of them, or with a cheaper filter.",
        BoundBy::Memory => {
            "Bound by memory, which is loads, stores and atomics: make fewer of them, and keep neighbours together."
        }
        BoundBy::Vertices => "Bound by vertices: draw fewer triangles, or make the vertex shader cheaper.",
        BoundBy::Output => {
            "Bound by output, which is clearing, rasterising and blending: draw fewer pixels, layers or samples."
        }
        BoundBy::Overhead => "Bound by overhead: the frame is too small to tell more, so give a larger --size.",
        BoundBy::Mixed => "No one thing binds this frame: start with the top lines, and expect modest gains.",
    };
    let parts: Vec<String> = shares
        .iter()
        .map(|(part, share)| format!("{} {:.0}%", format!("{part:?}").to_lowercase(), 100.0 * share.max(0.0)))
        .collect();
    [advice.to_owned(), format!("Of the frame's time: {}.", parts.join(", "))]
}

pub fn accounting(case: &CaseProfile) -> Option<String> {
    let (measured, all) = (case.lines().filter(|line| line.time.is_some()).count(), case.lines().count());
    Some(format!(
        "{measured} of the {all} lines that ran were measured, and they account for {:.0}% of the frame.",
        100.0 * case.accounted_share?
    ))
}

/// The lines of the user's own files that have work, and ran in no stage.
pub fn never_ran(case: &CaseProfile) -> Option<String> {
    let ran: BTreeSet<SourcePlace> = case.lines().map(Line::place).collect();
    let mut files: BTreeMap<&str, BTreeSet<u32>> = BTreeMap::new();
    for line in case.stages.iter().flat_map(|stage| &stage.never_ran).filter(|line| !ran.contains(&line.place())) {
        if line.line > 0 && line.file != ADDED && !line.file.starts_with(STANDARD) {
            files.entry(&line.file).or_default().insert(line.line);
        }
    }
    let mut ranges: Vec<String> = Vec::new();
    for (file, lines) in files {
        for run in Vec::from_iter(lines).chunk_by(|a, b| a + 1 == *b) {
            let end = if run.len() > 1 { format!("-{}", run[run.len() - 1]) } else { String::new() };
            ranges.push(format!("{}:{}{end}", file_name(file), run[0]));
        }
    }
    (!ranges.is_empty()).then(|| format!("These lines never ran: {}.", ranges.join(", ")))
}

pub fn per_pixel(case: &CaseProfile) -> Option<String> {
    let (total, pixels, overdraw) = (case.total(), case.covered_pixels?, case.overdraw?);
    let [operations, reads] = [total.operations, total.texture_reads].map(|sum| sum as f64 / pixels as f64);
    Some(format!(
        "Each of {} covered pixels: {operations:.1} operations, {reads:.2} texture reads, {overdraw:.2} fragments",
        count(pixels)
    ))
}

pub fn estimates(case: &CaseProfile) -> Option<String> {
    let of = match case.estimates.first()?.is_whole_frame {
        true => "a frame",
        false => "the fragment shaders' arithmetic alone, without vertices, textures, memory or compute passes",
    };
    let range = |one: &TimeEstimate| format!("{} to {} on an {}", time(one.low_ns), time(one.high_ns), one.gpu);
    Some(format!("An estimate for {of}: {}.", case.estimates.iter().map(range).collect::<Vec<String>>().join(", and ")))
}

/// The share, and its confidence interval.
pub fn time_cells(time: Option<TimeShare>) -> [String; 2] {
    match time {
        Some(time) => [
            format!("{:.0}%", 100.0 * time.share),
            format!("{:.0} to {:.0}", (100.0 * time.ci_low).floor(), (100.0 * time.ci_high).ceil()),
        ],
        None => [NOT_MEASURED.to_owned(), String::new()],
    }
}

/// Those that were measured, the costliest first.
pub fn functions(case: &CaseProfile) -> Option<Table> {
    let all = case.stages.iter().flat_map(|stage| &stage.functions);
    let mut measured: Vec<(&FunctionProfile, TimeShare)> =
        all.filter_map(|function| Some((function, function.time?))).collect();
    measured.sort_by(|a, b| b.1.share.total_cmp(&a.1.share));
    let mut table = Table::new(["function, with what it calls", "time", "95% CI", "at"]);
    for &(function, time) in &measured {
        let [share, interval] = time_cells(Some(time));
        table.row([function.name.clone(), share, interval, format!("{}:{}", file_name(&function.file), function.line)]);
    }
    (measured.len() > 1).then_some(table)
}

pub fn stages(case: &CaseProfile) -> Table {
    let mut table =
        Table::new(["pass", "stage", "invocations", "operations", "texture reads", "loads", "stores", "atomics"]);
    for stage in &case.stages {
        let counts = [stage.invocations, stage.operations, stage.texture_reads].map(|figure| or_nothing(figure, count));
        let accesses = [stage.loads, stage.stores, stage.atomics]
            .map(|figure| or_nothing(figure.filter(|&figure| figure > 0), count));
        table.row([stage.pass.clone(), stage.stage.clone()].into_iter().chain(counts).chain(accesses));
    }
    table.without_empty_columns()
}

pub fn share(part: u64, whole: u64) -> f64 {
    100.0 * part as f64 / whole.max(1) as f64
}

fn file_name(path: &str) -> impl fmt::Display {
    Path::new(path).file_name().unwrap_or_default().display()
}

pub fn place(file: &str, line: u32, function: Option<&str>) -> String {
    let file = file_name(file);
    match function {
        Some(function) => format!("{file}: {function}"),
        None if file.to_string().is_empty() => format!("line {line}"),
        None => format!("{file}:{line}"),
    }
}

pub fn shortened(source: Option<&str>) -> String {
    const LONGEST: usize = 72;
    source.unwrap_or_default().replace('\t', " ").chars().take(LONGEST).collect()
}

/// By time. Lines with no time follow, by the largest of their counts, so that one that only reads is not missed.
pub fn hottest(case: &CaseProfile) -> Table {
    let total = case.total();
    let shares = |line: &Line| {
        [
            share(line.operations, total.operations),
            share(line.texture_reads, total.texture_reads),
            share(line.memory_accesses(), total.memory_accesses()),
        ]
    };
    let mut lines: Vec<(&StageProfile, &Line)> =
        case.stages.iter().flat_map(|stage| stage.lines.iter().map(move |line| (stage, line))).collect();
    // What normlab has added is of interest only where it is much.
    lines.retain(|(_, line)| line.file != ADDED || shares(line)[0] >= 1.0);
    let heat = |line: &Line| shares(line).into_iter().fold(0.0, f64::max);
    let measured = |line: &Line| line.time.map_or(-1.0, |time| time.share);
    lines.sort_by(|a, b| measured(b.1).total_cmp(&measured(a.1)).then(heat(b.1).total_cmp(&heat(a.1))));
    // A busy line that the time did not reach must not drop out of sight.
    let further: Vec<(&StageProfile, &Line)> = lines
        .iter()
        .copied()
        .skip(HOTTEST_LINES)
        .filter(|(_, line)| case.gpu_ns.is_some() && line.time.is_none() && heat(line) >= 5.0)
        .collect();
    let has_several_stages =
        lines.iter().take(HOTTEST_LINES).chain(&further).any(|(stage, _)| !std::ptr::eq(*stage, lines[0].0));
    let mut table = Table::new(["line", "time", "95% CI", "operations", "reads", "memory", "in", "source"]);
    for (stage, line) in lines.into_iter().take(HOTTEST_LINES).chain(further) {
        let [time, interval] = if case.gpu_ns.is_some() { time_cells(line.time) } else { Default::default() };
        let [operations, reads, memory] = shares(line)
            .map(|share| or_nothing(Some(share).filter(|&share| share > 0.0), |share| format!("{share:.1}%")));
        let (place, source) =
            (place(&line.file, line.line, line.function.as_deref()), shortened(line.source.as_deref()));
        let within =
            if case.stages.len() > 2 { format!("{} {}", stage.pass, stage.stage) } else { stage.stage.clone() };
        let within = if has_several_stages || stage.stage != "fragment" { within } else { String::new() };
        table.row([place, time, interval, operations, reads, memory, within, source]);
    }
    table.without_empty_columns()
}

/// The compiler's device, and a column for each stage.
pub fn compiled(case: &CaseProfile) -> Option<(&str, Table)> {
    let stages: Vec<(&StageProfile, &CompilerReport)> =
        case.stages.iter().filter_map(|stage| Some((stage, stage.compiler.as_ref()?))).collect();
    let device = &stages.first()?.1.device;
    let mut table = Table::new(
        ["figure".to_owned()]
            .into_iter()
            .chain(stages.iter().map(|(stage, _)| format!("{} {}", stage.pass, stage.stage))),
    );
    let mut seen: std::collections::HashSet<&String> = Default::default();
    for name in stages.iter().flat_map(|(_, compiled)| compiled.statistics.keys()).filter(|name| seen.insert(name)) {
        let cells = stages.iter().map(|(_, compiled)| or_nothing(compiled.statistics.get(name), ToString::to_string));
        table.row([name.clone()].into_iter().chain(cells));
    }
    Some((device, table))
}

pub fn comparison(comparison: &CountComparison) -> Table {
    let mut table = Table::new([
        "effect",
        "old operations",
        "new operations",
        "change",
        "old reads",
        "new reads",
        "change",
        "old memory accesses",
        "new memory accesses",
        "change",
        "weighted cost",
        "verdict",
    ]);
    for case in &comparison.cases {
        let pair = |old: u64, new: u64| {
            [
                count(old),
                count(new),
                or_nothing(Some(old).filter(|&old| old > 0), |old| format!("{:+.1}%", share(new, old) - 100.0)),
            ]
        };
        let accesses = match (case.old_memory_accesses, case.new_memory_accesses) {
            (0, 0) => Default::default(),
            (old, new) => pair(old, new),
        };
        let figures = [
            pair(case.old_operations, case.new_operations),
            pair(case.old_texture_reads, case.new_texture_reads),
            accesses,
        ]
        .concat();
        let weighted =
            or_nothing(case.old_weighted_cost.zip(case.new_weighted_cost), |(old, new)| pair(old, new)[2].clone());
        table.row([case.name.clone()].into_iter().chain(figures).chain([weighted, case.verdict.name()]));
    }
    table.without_empty_columns()
}

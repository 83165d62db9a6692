//! What `normlab profile` prints, and the table of two profiles.

use std::fmt;
use std::path::Path;

use super::Table;
use super::units::{count, or_nothing};
use crate::input::printable;
use crate::profile::compare::CountComparison;
use crate::profile::results::{CaseProfile, Line, Profile, StageProfile};
use crate::render::compiler_report::CompilerReport;

const HOTTEST_LINES: usize = 10;
pub const CAVEAT: &str = "These are counts, not time: a GPU may take far longer over one operation than over another.";

impl fmt::Display for Profile {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "Device: {}", printable(&self.device))?;
        for case in &self.cases {
            write!(out, "\n{}\n\n{}", printable(&heading(case).join("\n")), stages(case))?;
            write!(out, "\n{}", hottest(case))?;
            if let Some((device, table)) = compiled(case) {
                write!(out, "\nAs compiled for {}:\n{table}", printable(device))?;
            }
            for (stage, isa) in
                case.stages.iter().filter_map(|stage| Some((stage, stage.compiler.as_ref()?.isa.as_ref()?)))
            {
                write!(
                    out,
                    "\nAssembly of {} {}:\n{}\n",
                    stage.pass,
                    stage.stage,
                    printable(isa.replace('\t', "    ").trim_end())
                )?;
            }
        }
        writeln!(out, "\n{CAVEAT}")
    }
}

pub fn heading(case: &CaseProfile) -> Vec<String> {
    let (total, [width, height]) = (case.total(), case.size);
    let per_pixel = case.covered_pixels.zip(case.overdraw).map(|(pixels, overdraw)| {
        let [operations, reads] = [total.operations, total.texture_reads].map(|sum| sum as f64 / pixels as f64);
        format!(
            "Each of {} covered pixels: {operations:.1} operations, {reads:.2} texture reads, {overdraw:.2} fragments",
            count(pixels)
        )
    });
    [format!("{}: {}, {width}x{height}", case.name, case.model)].into_iter().chain(per_pixel).collect()
}

pub fn stages(case: &CaseProfile) -> Table {
    let mut table = Table::new(["pass", "stage", "invocations", "operations", "texture reads"]);
    for stage in &case.stages {
        let counts = [stage.invocations, stage.operations, stage.texture_reads].map(|figure| or_nothing(figure, count));
        table.row([stage.pass.clone(), stage.stage.clone()].into_iter().chain(counts));
    }
    table
}

pub fn share(part: u64, whole: u64) -> f64 {
    100.0 * part as f64 / whole.max(1) as f64
}

fn place(line: &Line) -> String {
    let file = Path::new(&line.file).file_name().unwrap_or_default().display();
    line.function.as_ref().map_or(format!("{file}:{}", line.line), |function| format!("{file}: {function}"))
}

/// By the larger of a line's two shares, so that a line that only reads is not missed.
pub fn hottest(case: &CaseProfile) -> Table {
    const LONGEST_SOURCE: usize = 90;
    let total = case.total();
    let shares =
        |line: &Line| [share(line.operations, total.operations), share(line.texture_reads, total.texture_reads)];
    let mut lines: Vec<(&StageProfile, &Line)> =
        case.stages.iter().flat_map(|stage| stage.lines.iter().map(move |line| (stage, line))).collect();
    let heat = |line: &Line| shares(line).into_iter().fold(0.0, f64::max);
    lines.sort_by(|a, b| heat(b.1).total_cmp(&heat(a.1)));
    let mut table = Table::new(["line", "in", "operations", "reads", "source"]);
    for (stage, line) in lines.into_iter().take(HOTTEST_LINES) {
        let [operations, reads] = shares(line)
            .map(|share| or_nothing(Some(share).filter(|&share| share > 0.0), |share| format!("{share:.1}%")));
        let source: String =
            line.source.as_deref().unwrap_or_default().replace('\t', " ").chars().take(LONGEST_SOURCE).collect();
        let within =
            if case.stages.len() > 2 { format!("{} {}", stage.pass, stage.stage) } else { stage.stage.clone() };
        table.row([place(line), within, operations, reads, source]);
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
        let figures =
            [pair(case.old_operations, case.new_operations), pair(case.old_texture_reads, case.new_texture_reads)]
                .concat();
        table.row([case.name.clone()].into_iter().chain(figures).chain([case.verdict.name()]));
    }
    table
}

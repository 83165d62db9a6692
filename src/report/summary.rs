//! The table of a benchmark.

use std::collections::BTreeSet;
use std::fmt;

use super::Table;
use super::answer::{answers, truth_name};
use super::fastest::{Ranking, geometry, rankings};
use super::runs::{run_names, side_by_side};
use super::table::markdown_text;
use super::units::{self, or_nothing, time};
use crate::bench::Results;
use crate::bench::clocks::Clocks;
use crate::bench::results::{CaseResult, Curve, DeviceInfo, PassResult};
use crate::input::printable;
use crate::texture::TextureFormat;

impl fmt::Display for DeviceInfo {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "Device: {} ({}, {})", self.name, self.kind, self.driver)?;
        if self.is_software() {
            write!(
                out,
                "\nThis is a software driver: the times are the CPU's, and say little about a GPU. `normlab profile --counts-only` estimates the time on two real ones."
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Results {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}{}", figures(self), conclusion(self))
    }
}

/// The heading, the table and its footnotes.
pub fn figures(results: &Results) -> String {
    let notes = footnotes(results);
    let notes = if notes.is_empty() { String::new() } else { format!("\n{}\n", notes.join("\n")) };
    let fits = fits(results).map_or(String::new(), |fits| format!("\n{fits}"));
    printable(&format!("{}\n\n{}{notes}{fits}", heading(results).join("\n"), table(results)))
}

/// What the output ends with: the fastest case, and with `--quality` the fastest that looks right.
pub fn conclusion(results: &Results) -> String {
    let mut lines: Vec<String> = Vec::new();
    for Ranking { fastest, others } in rankings(results) {
        lines.push(fastest);
        lines.extend(others.iter().map(|line| format!("  {line}")));
    }
    lines.extend(answers(results));
    for (_, label) in results.cases.iter().zip(results.labels()).filter(|(case, _)| case.incomplete.is_some()) {
        lines.push(format!("{label} is incomplete, so its time earns no verdict."));
    }
    if lines.is_empty() { String::new() } else { printable(&format!("\nSummary\n  {}\n", lines.join("\n  "))) }
}

pub fn heading(results: &Results) -> Vec<String> {
    let mut scene: Vec<String> = Vec::new();
    let drawn: Vec<&CaseResult> = results.cases.iter().filter(|case| case.uses_model()).collect();
    if let Some(first) = drawn.first().filter(|first| drawn.iter().all(|case| case.model == first.model)) {
        scene.push(format!("{} ({} triangles)", first.model, units::count(first.triangles)));
    }
    let shared = |part: usize| {
        let mut parts = results.cases.iter().map(|case| case.setting()[part].clone());
        parts.next().filter(|first| parts.all(|other| other == *first))
    };
    scene.extend([1, 2].into_iter().filter_map(shared));
    let is_for_all =
        |first: &&CaseResult| results.cases.iter().all(|case| case.view.texture_format == first.view.texture_format);
    let shared_format =
        results.cases.first().filter(is_for_all).filter(|first| first.view.texture_format != TextureFormat::File);
    scene.extend(shared_format.map(CaseResult::texture_setting));
    let caches: BTreeSet<String> = results.cases.iter().map(CaseResult::cache_setting).collect();
    scene.extend(caches.first().filter(|_| caches.len() == 1).cloned());
    scene.extend(coverage(&results.cases));
    if results.settings.overlap {
        scene.push("frames overlapping".to_owned());
    }
    scene.push(format!("{} rounds{}", results.settings.rounds, if results.partial { ", partial" } else { "" }));
    let truth = only_truth(results).map(|truth| format!("Ground truth: {truth}"));
    results
        .device
        .to_string()
        .lines()
        .map(str::to_owned)
        .chain([format!("Scene: {}", scene.join(", "))])
        .chain(results.clocks.as_ref().map(Clocks::in_words))
        .chain(truth)
        .collect()
}

fn coverage(cases: &[CaseResult]) -> Option<String> {
    let shares = || cases.iter().filter_map(|case| case.covered_share);
    let percent = |share: f64| {
        if (1e-9..0.01).contains(&share) { format!("{:.2}%", 100.0 * share) } else { format!("{:.0}%", 100.0 * share) }
    };
    let (least, most) = (percent(shares().reduce(f64::min)?), percent(shares().reduce(f64::max)?));
    Some(if least == most {
        format!("{least} of the image covered")
    } else {
        format!("{least} to {most} of the image covered")
    })
}

/// What stands under the table.
pub fn footnotes(results: &Results) -> Vec<String> {
    const STAR: &str =
        "* This effect's output is not sRGB-encoded, so it is set against a flat that is not encoded either.";
    let mut notes: Vec<String> = Vec::new();
    if results.cases.iter().any(|case| units::above_flat(case).is_some()) {
        notes.push("\"Above flat\" is the cost over an unlit draw of the same scene.".to_owned());
    }
    if results.cases.iter().any(|case| case.above_flat.is_some_and(|above| above.unencoded)) {
        notes.push(STAR.to_owned());
    }
    for (case, label) in results.cases.iter().zip(results.labels()) {
        if let Some(found) = case.difference.as_ref().filter(|found| !found.differs_in.is_empty()) {
            notes.push(format!("{label} differs from {} in {}.", found.against, found.differs_in.join(", ")));
        }
    }
    if let Some(reference) = results.cases.get(results.settings.reference)
        && results.cases.iter().any(|case| !case.has_geometry_of(reference))
    {
        let drawn = geometry(reference);
        notes.push(format!(
            "† The reference draws {drawn}. This case does not, so the ratio is not one of shading alone."
        ));
    }
    notes
}

/// A case's ratio to the reference, marked where the two draw different geometry.
pub fn against_reference(results: &Results, case: &CaseResult) -> String {
    let differs =
        results.cases.get(results.settings.reference).is_some_and(|reference| !case.has_geometry_of(reference));
    format!("{}{}", units::ratio(&case.vs_reference), if differs { " †" } else { "" })
}

/// Where all cases have the same one, the heading names it.
pub fn only_truth(results: &Results) -> Option<String> {
    let mut names = results.cases.iter().filter_map(|case| case.difference.as_ref()).map(truth_name);
    names.next().filter(|first| names.all(|other| other == *first))
}

fn table(results: &Results) -> Table {
    let has_one_truth = only_truth(results).is_some();
    let mut table = Table::new([
        "effect",
        "GPU time",
        "95% CI",
        "invocations",
        "above flat",
        "against the reference",
        "verdict",
        "difference",
        "worst region",
        "flicker",
        "looks",
        "ground truth",
        "error",
        "outliers",
    ]);
    for (index, (case, label)) in results.cases.iter().zip(results.labels()).enumerate() {
        let is_reference = index == results.settings.reference;
        table.row([
            label,
            or_nothing(case.gpu_ns.median, time),
            units::interval(&case.gpu_ns),
            or_nothing(case.invocations_per_second, units::rate),
            or_nothing(units::above_flat(case), |above| above),
            if is_reference { String::new() } else { against_reference(results, case) },
            if is_reference && case.incomplete.is_none() {
                "reference".to_owned()
            } else {
                case.vs_reference.verdict.name()
            },
            or_nothing(case.difference.as_ref(), |found| format!("{:.4}", found.mean)),
            or_nothing(case.difference.as_ref().and_then(|found| found.worst), |worst| format!("{worst:.3}")),
            or_nothing(case.difference.as_ref().and_then(|found| found.flicker), |flicker| format!("{flicker:.4}")),
            or_nothing(case.difference.as_ref(), |found| {
                match (found.visible, &case.incomplete) {
                    (true, _) => "different",
                    (false, None) => "the same",
                    (false, Some(_)) => "incomplete",
                }
                .to_owned()
            }),
            or_nothing(case.difference.as_ref().filter(|_| !has_one_truth), truth_name),
            or_nothing(case.error.filter(|_| case.difference.is_none()), |error| format!("{error:.4}")),
            or_nothing(Some(case.gpu_ns.outliers.len()).filter(|&count| count > 0), |count| count.to_string()),
        ]);
        let drawing: Vec<&PassResult> = case.passes.iter().filter(|pass| pass.draw_calls != Some(0)).collect();
        for pass in drawing.iter().filter(|_| drawing.len() > 1 && !results.settings.overlap) {
            table.row([
                format!("  · {}", pass.name),
                or_nothing(pass.gpu_ns.median, time),
                units::interval(&pass.gpu_ns),
            ]);
        }
    }
    table.without_empty_columns()
}

/// The figures that the short table leaves out.
pub fn details(results: &Results) -> Table {
    let mut table = Table::new([
        "effect",
        "fastest",
        "95th percentile",
        "wall",
        "to record",
        "to create pipelines",
        "memory",
        "draws",
        "vertices",
        "fragments",
        "outliers",
    ]);
    for (case, label) in results.cases.iter().zip(results.labels()) {
        let times =
            [case.gpu_ns.min, case.gpu_ns.p95, case.wall_ns.median, case.record_ns.median, case.pipeline_creation_ns];
        let outliers = Some(case.gpu_ns.outliers.len() as u64);
        let counts = [case.draw_calls, case.counters.vertex_invocations, case.counters.fragment_invocations, outliers];
        let figures = times
            .map(|figure| or_nothing(figure, time))
            .into_iter()
            .chain([or_nothing(case.memory_bytes, units::bytes)]);
        table.row([label].into_iter().chain(figures).chain(counts.map(|count| or_nothing(count, units::count))));
    }
    table.without_empty_columns()
}

pub fn fit_in_words(curve: &Curve) -> Option<String> {
    let fit = curve.fit.as_ref()?;
    let slope = time(fit.slope_ns) + &units::margin(fit.slope_margin_ns);
    let intercept = time(fit.intercept_ns) + &units::margin(fit.intercept_margin_ns);
    Some(format!("{slope} per {}, on top of {intercept}", fit.per))
}

fn fits(results: &Results) -> Option<Table> {
    let mut table = Table::new(["sweep", "fitted cost"]);
    results
        .sweeps
        .iter()
        .filter_map(|curve| Some([curve.name.clone(), fit_in_words(curve)?]))
        .for_each(|row| table.row(row));
    (table.rows.len() > 1).then_some(table)
}

impl Table {
    /// The medians of several runs, a column each.
    pub fn of_runs(all: &[Results]) -> Self {
        let mut table = Self::new(["effect".to_owned()].into_iter().chain(run_names(all)));
        for (label, places) in side_by_side(all) {
            let cell = |(run, place): (&Results, Option<usize>)| {
                let times = place.map(|index| &run.cases[index].gpu_ns);
                or_nothing(times, |times| format!("{} {}", or_nothing(times.median, time), units::interval(times)))
            };
            table.row([label].into_iter().chain(all.iter().zip(places).map(cell)));
        }
        table
    }
}

pub fn markdown(all: &[Results]) -> String {
    let mut blocks: Vec<String> = Vec::new();
    if all.len() > 1 {
        blocks.push(Table::of_runs(all).markdown());
    }
    for results in all {
        blocks.extend(heading(results).iter().map(|line| markdown_text(line) + "\n"));
        blocks.extend([Some(table(results)), fits(results)].iter().flatten().map(Table::markdown));
        blocks.extend(footnotes(results).iter().map(|note| markdown_text(note) + "\n"));
        blocks.extend(results.warnings.iter().map(|warning| format!("Warning: {}\n", markdown_text(warning))));
        for Ranking { fastest, others } in rankings(results) {
            let list: String = others.iter().map(|line| format!("- {}\n", markdown_text(line))).collect();
            blocks.push(format!("{}\n\n{list}", markdown_text(&fastest)));
        }
        blocks.extend(answers(results).iter().map(|line| markdown_text(line) + "\n"));
    }
    blocks.join("\n")
}

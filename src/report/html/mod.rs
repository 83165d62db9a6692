//! The HTML report: one file, with no script, that loads nothing.

pub mod app;
mod chart;
mod images;
mod parts;
mod plots;
pub mod profile;
pub mod tuning;

use std::collections::BTreeSet;

use super::answer::{answers, truth_name};
use super::fastest::{Ranking, rankings};
use super::runs::{run_names, side_by_side};
use super::summary;
use super::units::{self, or_nothing, time};
use crate::bench::Results;
use crate::bench::results::{CaseResult, Times};
use crate::quality::difference::Difference;
use parts::{color, jpeg, page_of, section, table, text, upper_end};

pub fn page(all: &[Results]) -> String {
    let names = run_names(all);
    let details =
        |(results, name): (&Results, &String)| format!("<h3>{}</h3>{}", text(name), table(&summary::details(results)));
    let sections = [
        all.iter().map(answer).collect(),
        all.iter().enumerate().map(introduction).collect(),
        section(
            "Cost",
            "Median GPU time of a frame. A bar's shades are its passes, and its whisker is the 95% confidence interval.",
            &(costs(all) + &footnotes(all)),
        ),
        section(
            "Sweeps",
            "Median GPU time, with its 95% confidence interval, as one setting changes.",
            &plots::sweeps(all, &names),
        ),
        section(
            "Cost against difference",
            "The mean FLIP difference from the ground truth, over the covered pixels, or the flicker where a case has a filter against aliasing. A filled point is visibly nearer the ground truth than every cheaper one.",
            &plots::trade_offs(all, &names),
        ),
        section(
            "Cost against error",
            "Mean FLIP error against the effect's best variant, supersampled. A filled point is a best trade-off: no other variant is both cheaper and more accurate.",
            &plots::errors(all, &names),
        ),
        section(
            "Images",
            "Click an image to flip between the case and its ground truth. The error map runs from black, for no difference, through red to white. A case that equals its ground truth is left out.",
            &images::comparisons(all),
        ),
        section("Clocks", "What the GPU's own sensors read while it was being sampled.", &plots::clocks(all, &names)),
        section(
            "Details",
            "Wall time is the host's, from submit to fence. Counts come from a frame that is not timed.",
            &all.iter().zip(&names).map(details).collect::<String>(),
        ),
        section("Summary", "Each ratio has its 95% confidence interval.", &all.iter().map(summary).collect::<String>()),
    ];
    page_of(&sections.concat())
}

fn introduction((run, results): (usize, &Results)) -> String {
    let lines = summary::heading(results).into_iter().map(|line| format!("<p>{}</p>", text(&line)));
    let warnings = results.warnings.iter().map(|warning| format!("<p class='warning'>Warning: {}</p>", text(warning)));
    format!("<div class='run' style='color:{}'>{}</div>\n", color(run), lines.chain(warnings).collect::<String>())
}

fn costs(all: &[Results]) -> String {
    let longest = all.iter().flat_map(|results| &results.cases).map(|case| upper_end(&case.gpu_ns)).fold(1.0, f64::max);
    let mut html = "<div class='wide'><table><thead><tr><th><th>effect<th><th class='figure'>GPU time\
        <th class='figure'>against the reference"
        .to_owned();
    let is_judged = all.iter().flat_map(|results| &results.cases).any(|case| case.difference.is_some());
    html += if is_judged {
        "<th class='figure'>difference<th>distribution</tr></thead>\n"
    } else {
        "<th>distribution</tr></thead>\n"
    };
    for (label, places) in side_by_side(all) {
        let cases: Vec<(usize, usize)> =
            places.iter().enumerate().filter_map(|(run, place)| Some((run, (*place)?))).collect();
        let image = cases.iter().find_map(|&(run, index)| image(&all[run].cases[index])).unwrap_or_default();
        // A long spec may break after a colon.
        let (rows, name) = (cases.len(), text(&label).replace(':', ":<wbr>"));
        let mut first = format!(
            "<td class='shot' rowspan='{rows}'>{image}<td class='name' rowspan='{rows}' title='{}'>{name}",
            text(&label)
        );
        html += "<tbody>";
        for (run, index) in cases {
            let (case, is_reference) = (&all[run].cases[index], index == all[run].settings.reference);
            let against = match is_reference {
                true if case.incomplete.is_some() => "reference<br><small>incomplete</small>".to_owned(),
                true => "reference".to_owned(),
                false => format!(
                    "{}<br><small>{}</small>",
                    summary::against_reference(&all[run], case),
                    case.vs_reference.verdict.name()
                ),
            };
            let above = units::above_flat(case).map(|above| format!("<br><small>above flat: {above}</small>"));
            let from = |found: &Difference| match summary::only_truth(&all[run]) {
                Some(_) => String::new(),
                None => {
                    format!("<br><small class='from'>from {}</small>", text(&truth_name(found)).replace(':', ":<wbr>"))
                }
            };
            let difference = or_nothing(case.difference.as_ref(), |found| format!("{:.4}{}", found.mean, from(found)));
            let difference = if is_judged { format!("<td class='figure'>{difference}") } else { String::new() };
            html += &format!(
                "<tr>{}<td class='track' style='color:{color}'>{}<td class='figure'><b>{}</b> {}{}<td class='figure'>{against}{difference}<td style='color:{color}'>{}</tr>\n",
                std::mem::take(&mut first),
                bar(case, longest),
                or_nothing(case.gpu_ns.median, time),
                units::interval(&case.gpu_ns),
                above.unwrap_or_default(),
                histogram(&case.gpu_ns),
                color = color(run),
            );
        }
        html += "</tbody>";
    }
    html + "</table></div>"
}

fn image(case: &CaseResult) -> Option<String> {
    jpeg(case.thumbnail.as_ref()?, &case.name)
}

/// The report opens with the fastest case that looks right, where `--quality` has judged that.
fn answer(results: &Results) -> String {
    answers(results).iter().map(|line| format!("<p class='answer'>{}</p>\n", text(line))).collect()
}

fn summary(results: &Results) -> String {
    let list = |Ranking { fastest, others }: &Ranking| {
        let items: String = others.iter().map(|line| format!("<li>{}", text(line))).collect();
        format!("<p class='answer'>{}</p><ul>{items}</ul>\n", text(fastest))
    };
    rankings(results).iter().map(list).collect()
}

fn footnotes(all: &[Results]) -> String {
    let notes: BTreeSet<String> = all.iter().flat_map(summary::footnotes).collect();
    notes.iter().map(|note| format!("<p class='about'>{}</p>", text(note))).collect()
}

fn bar(case: &CaseResult, longest: f64) -> String {
    let percent = |time: f64| (100.0 * time / longest).clamp(0.0, 100.0);
    let Some(median) = case.gpu_ns.median else { return String::new() };
    let mut passes: Vec<(&str, f64)> = case
        .passes
        .iter()
        .filter_map(|pass| Some((if pass.draw_calls == Some(0) { "clear" } else { &pass.name }, pass.gpu_ns.median?)))
        .collect();
    if passes.is_empty() {
        passes.push(("frame", median));
    }
    let sum: f64 = passes.iter().map(|(_, time)| time).sum();
    let described: Vec<String> = passes.iter().map(|(name, pass)| format!("{} {}", text(name), time(*pass))).collect();
    let span = |((_, pass), title): (&(&str, f64), &String)| {
        format!("<span style='width:{:.2}%' title='{title}'></span>", percent(median * pass / sum))
    };
    let whisker = case.gpu_ns.ci_low.zip(case.gpu_ns.ci_high).map(|(low, high)| {
        format!("<i style='left:{:.2}%;width:{:.2}%'></i>", percent(low), percent(high) - percent(low))
    });
    let legend = if passes.len() > 1 { format!("<small>{}</small>", described.join(", ")) } else { String::new() };
    format!(
        "<div class='bar'>{}{}</div>{legend}",
        passes.iter().zip(&described).map(span).collect::<String>(),
        whisker.unwrap_or_default()
    )
}

fn histogram(times: &Times) -> String {
    const BINS: usize = 30;
    let Some(least) = times.samples.iter().copied().reduce(f64::min) else { return String::new() };
    let most = times.samples.iter().copied().fold(least, f64::max);
    let mut counts: [u32; BINS] = [0; BINS];
    for sample in &times.samples {
        counts[(((sample - least) / (most - least) * BINS as f64) as usize).min(BINS - 1)] += 1;
    }
    let tallest = f64::from(counts.into_iter().fold(1, u32::max));
    let column = |(bin, &count): (usize, &u32)| {
        let height = (30.0 * f64::from(count) / tallest).max(1.5);
        format!("<rect x='{}' y='{:.1}' width='4' height='{height:.1}'/>", 5 * bin, 30.0 - height)
    };
    let columns: String = counts.iter().enumerate().filter(|(_, count)| **count > 0).map(column).collect();
    format!(
        "<svg width='150' height='45' fill='currentColor' role='img' aria-label='histogram'>{columns}<text y='43'>{}</text><text x='150' y='43' text-anchor='end'>{}</text></svg>",
        time(least),
        time(most)
    )
}

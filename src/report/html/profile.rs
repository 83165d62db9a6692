//! The report of a profile: each case's verdict, and its source shaded by time beside its heat map.

use std::collections::BTreeMap;

use super::parts::{page_of, png_uri, table, text};
use crate::error::Result;
use crate::profile::heat::Measure;
use crate::profile::results::{CaseProfile, Profile};
use crate::report::Table;
use crate::report::heatmap::heatmap;
use crate::report::profile::{self as words, CAVEAT, share};

pub fn page(all: &[Profile], measure: Measure) -> Result<String> {
    let mut html = String::new();
    for profile in all {
        for case in &profile.cases {
            html += &case_section(case, &profile.device, measure)?;
        }
        html.extend(
            profile.warnings.iter().map(|warning| format!("<p class='warning'>Warning: {}</p>", text(warning))),
        );
    }
    Ok(page_of(&html))
}

fn case_section(case: &CaseProfile, device: &str, measure: Measure) -> Result<String> {
    let paragraph = |class: &str, line: &str| format!("<p class='{class}'>{}</p>", text(line));
    let heading = words::heading(case);
    let mut html = format!("<h2>{}</h2>", text(&heading[0]));
    html.extend(
        heading[1..]
            .iter()
            .enumerate()
            .map(|(index, line)| paragraph(if index == 0 && case.bottleneck.is_some() { "answer" } else { "" }, line)),
    );
    html.extend(case.doubts.iter().map(|doubt| paragraph("warning", &format!("Beware: {doubt}."))));
    html += &paragraph("about", &format!("Device: {device}. {}", words::accounting(case).as_deref().unwrap_or(CAVEAT)));
    html += &table(&words::hottest(case));
    html.extend(
        [words::never_ran(case), words::estimates(case)].iter().flatten().map(|sentence| paragraph("about", sentence)),
    );

    // A saved profile has no heat map.
    let mut side = String::new();
    if case.heat.size == case.size {
        side += &format!("<img alt='heat map' src='{}'>", png_uri(&heatmap(std::slice::from_ref(case), measure)?)?);
    }
    side.extend([words::functions(case), experiments(case), Some(words::stages(case))].iter().flatten().map(table));
    side.extend(
        words::compiled(case)
            .map(|(device, found)| format!("<h3>As compiled for {}</h3>{}", text(device), table(&found))),
    );
    Ok(html
        + &format!(
            "<div class='profile'><div class='heat'>{side}</div><div class='sources'>{}</div></div>",
            sources(case)
        ))
}

fn experiments(case: &CaseProfile) -> Option<Table> {
    let mut table = Table::new(["experiment", "of the frame's time", "95% CI"]);
    for found in &case.bottleneck.as_ref()?.experiments {
        table.row([
            found.name.clone(),
            format!("{:.2}x", found.ratio),
            format!("{:.2} to {:.2}", found.ci_low, found.ci_high),
        ]);
    }
    Some(table)
}

/// A line's percentages, over all the stages that run it.
#[derive(Default)]
struct Annotation<'a> {
    time: Option<f64>,
    operations: f64,
    reads: f64,
    source: &'a str,
}

/// The costliest file first.
fn sources(case: &CaseProfile) -> String {
    let (total, is_timed) = (case.total(), case.gpu_ns.is_some());
    let mut files: BTreeMap<&str, BTreeMap<u32, Annotation>> = BTreeMap::new();
    for (line, source) in case.lines().filter_map(|line| Some((line, line.source.as_deref()?))) {
        let annotation = files.entry(&line.file).or_default().entry(line.line).or_default();
        annotation.time = line.time.map(|time| 100.0 * time.share + annotation.time.unwrap_or(0.0)).or(annotation.time);
        annotation.operations += share(line.operations, total.operations);
        annotation.reads += share(line.texture_reads, total.texture_reads);
        annotation.source = source;
    }
    let heat = |line: &Annotation| if is_timed { line.time.unwrap_or(0.0) } else { line.operations.max(line.reads) };
    let weight = |lines: &BTreeMap<u32, Annotation>| lines.values().map(heat).sum::<f64>();
    let mut files: Vec<(&str, BTreeMap<u32, Annotation>)> = files.into_iter().collect();
    files.sort_by(|a, b| weight(&b.1).total_cmp(&weight(&a.1)));
    let hottest = files.iter().flat_map(|(_, lines)| lines.values().map(heat)).fold(1e-9, f64::max);
    let mut html = String::new();
    for (index, (file, lines)) in files.iter().enumerate() {
        let row = |(code, number): (&str, u32)| {
            let line = lines.get(&number);
            let time = line.filter(|_| is_timed).map(|line| {
                line.time.map_or("<small>not measured</small>".to_owned(), |time| format!("<b>{time:.0}%</b>"))
            });
            let count =
                |percent: Option<f64>| percent.filter(|&percent| percent > 0.0).map(|percent| format!("{percent:.1}%"));
            let cells = [time, count(line.map(|line| line.operations)), count(line.map(|line| line.reads))];
            format!(
                "<tr style='background:rgba(240,110,20,{:.2})'><td class='figure'>{number}{}<td><code>{}</code></tr>\n",
                0.55 * line.map_or(0.0, heat) / hottest,
                cells.map(|cell| format!("<td class='figure'>{}", cell.unwrap_or_default())).concat(),
                text(&code.replace('\t', "    "))
            )
        };
        // A saved profile has only the lines that ran.
        let rows: String = match case.sources.get(*file) {
            Some(source) => source.lines().zip(1..).map(row).collect(),
            None => lines.iter().map(|(&number, line)| row((line.source, number))).collect(),
        };
        let summary = match is_timed {
            true => format!("{:.0}% of the frame's time", weight(lines)),
            false => format!("{:.1}% of the operations", lines.values().map(|line| line.operations).sum::<f64>()),
        };
        html += &format!(
            "<details{}><summary>{}: {summary}</summary><div class='wide'><table><tr><th><th>{}<th>operations<th>reads<th></tr>{rows}</table></div></details>",
            if index == 0 { " open" } else { "" },
            text(file),
            if is_timed { "time" } else { "" },
        );
    }
    html
}

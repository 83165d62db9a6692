//! The report of a profile: each case's annotated source, beside its heat map.

use std::collections::BTreeMap;

use super::parts::{page_of, png_uri, table, text};
use crate::error::Result;
use crate::profile::heat::Measure;
use crate::profile::results::{CaseProfile, Profile};
use crate::report::heatmap::heatmap;
use crate::report::profile::{self as words, CAVEAT, share};

pub fn page(profile: &Profile, measure: Measure) -> Result<String> {
    let mut html = format!("<p>Device: {}</p><p class='about'>{CAVEAT}</p>", text(&profile.device));
    html.extend(profile.warnings.iter().map(|warning| format!("<p class='warning'>Warning: {}</p>", text(warning))));
    for case in &profile.cases {
        let heading = words::heading(case);
        html += &format!("<h2>{}</h2>", text(&heading[0]));
        html.extend(heading[1..].iter().map(|line| format!("<p>{}</p>", text(line))));
        let map = png_uri(&heatmap(std::slice::from_ref(case), measure)?)?;
        let compiled = words::compiled(case)
            .map(|(device, found)| format!("<h3>As compiled for {}</h3>{}", text(device), table(&found)));
        html += &format!(
            "<div class='profile'><div class='heat'><img alt='heat map' src='{map}'>{}{}</div><div class='sources'>{}</div></div>",
            table(&words::stages(case)),
            compiled.unwrap_or_default(),
            sources(case)
        );
    }
    Ok(page_of(&html))
}

/// The costliest file first. With no source text at all, the hottest functions stand in.
fn sources(case: &CaseProfile) -> String {
    let total = case.total();
    let mut files: BTreeMap<&str, BTreeMap<u32, [f64; 2]>> = BTreeMap::new();
    for line in case.stages.iter().flat_map(|stage| &stage.lines) {
        let [operations, reads] = files.entry(&line.file).or_default().entry(line.line).or_default();
        *operations += share(line.operations, total.operations);
        *reads += share(line.texture_reads, total.texture_reads);
    }
    let mut files: Vec<(&str, BTreeMap<u32, [f64; 2]>)> = files.into_iter().collect();
    let weight = |lines: &BTreeMap<u32, [f64; 2]>| lines.values().flatten().sum::<f64>();
    files.sort_by(|a, b| weight(&b.1).total_cmp(&weight(&a.1)));
    let hottest = files.iter().flat_map(|(_, lines)| lines.values().flatten().copied()).fold(1e-9, f64::max);
    let mut html = String::new();
    for (index, (file, lines)) in files.iter().enumerate() {
        let Some(source) = case.sources.get(*file) else { continue };
        let row = |(code, number): (&str, u32)| {
            let shares = lines.get(&number).copied().unwrap_or_default();
            let cells = shares
                .map(|share| if share > 0.0 { format!("<td class='figure'>{share:.1}%") } else { "<td>".to_owned() });
            let tint = 0.55 * shares[0].max(shares[1]) / hottest;
            format!(
                "<tr style='background:rgba(240,110,20,{tint:.2})'><td class='figure'>{number}{}<td><code>{}</code></tr>\n",
                cells.concat(),
                text(&code.replace('\t', "    "))
            )
        };
        html += &format!(
            "<details{}><summary>{}: {:.1}% of the operations</summary><div class='wide'><table><tr><th><th>operations<th>reads<th></tr>{}</table></div></details>",
            if index == 0 { " open" } else { "" },
            text(file),
            lines.values().map(|[operations, _]| operations).sum::<f64>(),
            source.lines().zip(1..).map(row).collect::<String>()
        );
    }
    if html.is_empty() { table(&words::hottest(case)) } else { html }
}

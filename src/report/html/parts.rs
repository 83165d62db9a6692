//! What every page and chart is made of.

use base64::Engine;

use crate::bench::results::Times;
use crate::error::Result;
use crate::input::printable;
use crate::render::{RenderedImage, encode_png};
use crate::report::Table;

const TEMPLATE: &str = include_str!("../../../assets/report.html");

/// Told apart by people with any common kind of colour blindness.
pub fn color(index: usize) -> &'static str {
    const COLORS: [&str; 6] = ["#2b7bd1", "#e08a00", "#00a07a", "#cc62a0", "#d14a1f", "#56b4e9"];
    COLORS[index % COLORS.len()]
}

pub fn text(raw: &str) -> String {
    printable(raw)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

pub fn table(table: &Table) -> String {
    let row = |(index, row): (usize, &Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        let cell = |(column, cell): (usize, &String)| {
            format!("<{tag}{}>{}", if table.is_figures(column) { " class='figure'" } else { "" }, text(cell))
        };
        format!("<tr>{}</tr>\n", row.iter().enumerate().map(cell).collect::<String>())
    };
    format!(
        "<div class='wide'><table class='details'>{}</table></div>",
        table.rows.iter().enumerate().map(row).collect::<String>()
    )
}

pub fn page_of(content: &str) -> String {
    TEMPLATE.replace("<!-- content -->", content)
}

pub fn png_uri(image: &RenderedImage) -> Result<String> {
    Ok(format!(
        "data:image/png;base64,{}",
        base64::engine::general_purpose::STANDARD.encode(encode_png(1, |_| Ok(image))?)
    ))
}

/// A saved result could name any address, so only embedded data is shown.
pub fn jpeg(uri: &str, description: &str) -> Option<String> {
    uri.starts_with("data:image/jpeg;base64,").then(|| format!("<img alt='{}' src='{}'>", text(description), text(uri)))
}

pub fn section(title: &str, about: &str, content: &str) -> String {
    if content.is_empty() {
        String::new()
    } else {
        format!("<h2>{title}</h2>\n<p class='about'>{about}</p>\n{content}\n")
    }
}

/// The longest time that a scale must hold. An interval that it cut short would look more precise than it is.
pub fn upper_end(times: &Times) -> f64 {
    [times.median, times.ci_high].into_iter().flatten().fold(0.0, f64::max)
}

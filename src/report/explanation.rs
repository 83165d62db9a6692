//! What `normlab explain` prints.

use serde::Serialize;

use super::units::bytes;
use crate::input::printable;
use crate::render::explain::{Allocated, Explanation, PassFacts};

/// A line, and the heading that it stands under.
#[derive(Debug)]
struct HeadedLine {
    heading: String,
    text: String,
}

/// A line that only one of two explanations has.
#[derive(Serialize)]
pub struct ChangedLine {
    pub section: String,
    /// 1 or 2.
    pub only_in: u8,
    pub line: String,
}

fn pass_lines(pass: &PassFacts, add: &mut dyn FnMut(String, String)) {
    let heading = |part: &str| format!("Pass '{}': {part}", pass.name);
    pass.shaders.iter().for_each(|shader| add(heading("shader stages"), shader.clone()));
    for found in &pass.descriptors {
        let copies = if found.sets > 1 { format!(" (and so on, in {} sets)", found.sets) } else { String::new() };
        let layout =
            format!("set {}, binding {}: {}, {} in {}", found.set, found.binding, found.name, found.kind, found.stages);
        add(heading("descriptor sets"), format!("{layout}\n      bound: {}{copies}", found.bound));
        for parameter in &found.parameters {
            add(
                heading("descriptor sets"),
                format!("    offset {:3}: {} = {}", parameter.offset, parameter.declaration, parameter.value),
            );
        }
    }
    for (pipeline, number) in pass.pipelines.iter().zip(1..) {
        let parts = [
            ("specialization", &pipeline.specialization),
            ("vertex inputs", &pipeline.vertex_inputs),
            ("state", &pipeline.state),
        ];
        for (part, lines) in parts {
            lines.iter().for_each(|line| add(heading(&format!("pipeline {number}, {part}")), line.clone()));
        }
    }
}

fn lines(explanation: &Explanation) -> Vec<HeadedLine> {
    let mut lines: Vec<HeadedLine> = Vec::new();
    let mut add = |heading: String, text: String| lines.push(HeadedLine { heading, text });
    explanation.passes.iter().for_each(|pass| pass_lines(pass, &mut add));
    for allocated in &explanation.memory {
        let Allocated { kind, name, memory, dedicated, .. } = allocated;
        let own = if *dedicated { ", dedicated" } else { "" };
        add("Memory".to_owned(), format!("{:>10}  {kind:8}  {name}, in {memory}{own}", bytes(allocated.bytes)));
    }
    add(
        "Memory".to_owned(),
        format!("{:>10}  in all", bytes(explanation.memory.iter().map(|allocated| allocated.bytes).sum())),
    );
    for logged in &explanation.commands {
        let mut text = format!("{} {}", logged.command, logged.detail).trim_end().to_owned();
        if let Some(masks) = &logged.masks {
            text += &format!("\n      srcStageMask:  {}\n      srcAccessMask: {}", masks.src_stages, masks.src_access);
            text += &format!("\n      dstStageMask:  {}\n      dstAccessMask: {}", masks.dst_stages, masks.dst_access);
        }
        if !logged.why.is_empty() {
            text += &format!("\n      why: {}", logged.why);
        }
        add("Commands, in order".to_owned(), text);
    }
    lines
}

fn under_headings<'a>(title: String, lines: impl Iterator<Item = (&'a str, char, &'a str)>) -> String {
    let (mut text, mut last) = (title + "\n", "");
    for (heading, sign, line) in lines {
        if std::mem::replace(&mut last, heading) != heading {
            text += &format!("\n{heading}\n");
        }
        text += &format!("{sign} {line}\n");
    }
    printable(&text)
}

pub fn as_text(explanation: &Explanation) -> String {
    let title = format!("One frame of {} on {}", explanation.spec, explanation.device);
    under_headings(title, lines(explanation).iter().map(|line| (line.heading.as_str(), ' ', line.text.as_str())))
}

pub fn differences(both: &[Explanation; 2]) -> Vec<ChangedLine> {
    let [first, second] = both.each_ref().map(lines);
    let text = |lines: &[HeadedLine]| -> String { lines.iter().map(|line| format!("{line:?}\n")).collect() };
    let mut all: Vec<ChangedLine> = Vec::new();
    for hunk in diffy::DiffOptions::new().set_context_len(0).create_patch(&text(&first), &text(&second)).hunks() {
        for (only_in, lines, numbers) in [(1, &first, hunk.old_range()), (2, &second, hunk.new_range())] {
            for number in numbers.range() {
                let HeadedLine { heading, text } = &lines[number - 1];
                all.push(ChangedLine { section: heading.clone(), only_in, line: text.clone() });
            }
        }
    }
    all
}

pub fn differences_as_text(both: &[Explanation; 2]) -> String {
    let differences = differences(both);
    let title = format!(
        "- {}\n+ {}{}",
        both[0].spec,
        both[1].spec,
        if differences.is_empty() { "\n\nNothing differs." } else { "" }
    );
    under_headings(
        title,
        differences
            .iter()
            .map(|found| (found.section.as_str(), if found.only_in == 1 { '-' } else { '+' }, found.line.as_str())),
    )
}

//! The entry points of HLSL and Slang, and the semantics of their inputs and outputs.

use crate::shader::binding::ports::ports;
use crate::shader::description::Stage;
use crate::shader::spirv::{Decoration, Instruction, Module, Op, StorageClass, text_words};
use crate::shader::text::syntax::{Function, functions, items};
use crate::shader::text::tokens::{Token, split};

/// A name and its semantic, in capitals. A function's result has an empty name.
struct Semantic {
    name: String,
    semantic: String,
}

/// Those that a technique compiles for this stage, or else those whose attributes or results say so.
pub fn entry_points(tokens: &[Token], stage: Stage) -> Vec<String> {
    let (profile, attributes): (&str, &[&str]) = match stage {
        Stage::Vertex => ("vs_", &["\"vertex\""]),
        Stage::TessControl => ("hs_", &["\"hull\""]),
        Stage::TessEval => ("ds_", &["\"domain\""]),
        Stage::Geometry => ("gs_", &["\"geometry\""]),
        Stage::Fragment => ("ps_", &["\"fragment\"", "\"pixel\""]),
        Stage::Compute => ("cs_", &["\"compute\""]),
    };
    let is_profile = |[before, token, ..]: &&[Token; 4]| {
        before.is_any(&["compile", "("])
            && token.text.starts_with(profile)
            && token.text.contains(|c: char| c.is_ascii_digit())
    };
    let compiled = tokens
        .array_windows()
        .filter(is_profile)
        .filter_map(|[_, _, rest @ ..]| rest.iter().find(|token| token.is_word()));
    let mut found: Vec<Token> = compiled.cloned().collect();
    let all = items(tokens);
    for (item, function) in all.iter().filter_map(|item| Some((item, Function::parse(item)?))) {
        let head = &item[..function.body.start];
        let is_called =
            || tokens.array_windows().filter(|[name, open]| name.is(&function.name.text) && open.is("(")).count() > 1;
        let has_threads = head.iter().any(|token| token.text.eq_ignore_ascii_case("numthreads"));
        let is_entry = match head.array_windows().find(|[word, open, _]| word.is("shader") && open.is("(")) {
            Some([_, _, named]) => named.is_any(attributes),
            None if has_threads => stage == Stage::Compute && function.returns.is("void") && !is_called(),
            None => !is_called() && stage_by_attribute(head).or_else(|| stage_of(&all, &function)) == Some(stage),
        };
        if is_entry {
            found.push(function.name);
        }
    }
    let mut names: Vec<String> = Vec::new();
    for name in found {
        if !names.contains(&name.text) {
            names.push(name.text);
        }
    }
    names
}

fn stage_by_attribute(head: &[Token]) -> Option<Stage> {
    let attributes =
        [("outputcontrolpoints", Stage::TessControl), ("domain", Stage::TessEval), ("maxvertexcount", Stage::Geometry)];
    let has =
        |name: &str| head.array_windows().any(|[open, word]| open.is("[") && word.text.eq_ignore_ascii_case(name));
    attributes.into_iter().find(|(name, _)| has(name)).map(|(_, stage)| stage)
}

fn stage_of(all: &[&[Token]], function: &Function) -> Option<Stage> {
    let results = semantics(all, function, StorageClass::Output);
    let has = |names: &[&str]| results.iter().any(|result| names.contains(&result.semantic.trim_end_matches('0')));
    // Before a hull or a geometry shader, a vertex shader needs no position.
    let has_later_stage = all.iter().any(|item| stage_by_attribute(item).is_some());
    let is_plain = !results.is_empty() && results.iter().all(|result| !result.semantic.starts_with("SV_"));
    match () {
        () if has(&["SV_TESSFACTOR"]) => None,
        () if has(&["SV_POSITION", "POSITION"]) || (is_plain && has_later_stage) => Some(Stage::Vertex),
        () if has(&["SV_TARGET", "COLOR"]) => Some(Stage::Fragment),
        () => (is_plain && function.name.is("main")).then_some(Stage::Vertex),
    }
}

/// Of a function's inputs or of its outputs, with the members of their structures.
fn semantics(all: &[&[Token]], function: &Function, class: StorageClass) -> Vec<Semantic> {
    let direct = |tokens: &[Token]| -> Vec<Semantic> {
        let marked = tokens
            .array_windows()
            .filter(|[name, colon, semantic]| !name.is(":") && colon.is(":") && semantic.is_word());
        marked
            .map(|[name, _, semantic]| Semantic { name: name.text.clone(), semantic: semantic.text.to_uppercase() })
            .collect()
    };
    let of_structure = |name: &Token| {
        let is_it =
            |item: &&&[Token]| item.array_windows().take(2).any(|[word, own]| word.is("struct") && own.is(&name.text));
        all.iter().find(is_it).map_or(Vec::new(), |item| direct(item))
    };
    let is_output = class == StorageClass::Output;
    let mut found: Vec<Semantic> = Vec::new();
    if is_output {
        found.extend(
            function.semantic.get(1).map(|own| Semantic { name: String::new(), semantic: own.text.to_uppercase() }),
        );
        found.extend(of_structure(&function.returns));
    }
    for parameter in split(&function.parameters, ",") {
        let is_written = |token: &Token| token.is_any(&["out", "PointStream", "LineStream", "TriangleStream"]);
        if parameter.iter().any(is_written) == is_output {
            found.extend(direct(parameter).into_iter().chain(parameter.iter().flat_map(of_structure)));
        }
    }
    found
}

/// The inputs and outputs that have a `[[vk::location(n)]]`. Vulkan links those by that, whatever their semantics.
pub fn placed_ports(tokens: &[Token]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for (index, [word, open]) in tokens.array_windows().enumerate() {
        if word.is("location") && open.is("(") {
            let declared = tokens[index..].array_windows().find(|[_, end]| end.is_any(&[":", ";"]));
            names.extend(declared.map(|[name, _]| name.text.clone()));
        }
    }
    names
}

/// shaderc keeps each input's and output's semantic in the module. This does that for the other compilers.
pub fn add_semantics(module: &mut Module, tokens: &[Token], entry: &str) {
    let all = items(tokens);
    let Some(function) = functions(tokens).into_iter().find(|found| found.name.is(entry)) else {
        return;
    };
    for class in [StorageClass::Input, StorageClass::Output] {
        let written = semantics(&all, &function, class);
        for port in ports(module, class) {
            // dxc names a variable after its semantic.
            let by_dxc = port.name.split_once(".var.").map(|(_, semantic)| semantic);
            let by_name = written.iter().find(|found| found.name == port.own_name());
            if let Some(semantic) = by_dxc.or(by_name.map(|found| found.semantic.as_str())) {
                let operands = [&[port.global.id, Decoration::UserSemantic as u32], &text_words(semantic)[..]].concat();
                module.annotate(Instruction::new(Op::DecorateString, &operands));
            }
        }
    }
}

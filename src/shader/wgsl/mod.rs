//! WGSL, through naga.

mod compute_toy;

use naga::back::spv;
use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga::{ShaderStage, SourceLocation};

use super::binary;
use super::compiled::{Compiled, Hints};
use super::compiler::Compiler;
use super::description::Stage;
use super::revision::SourceCompiler;
use super::text::source::Text;
use crate::error::{Error, Result, failure};

/// naga does not tell its version, so a test holds this to `Cargo.toml`.
const NAGA_VERSION: &str = "31";

pub fn entries(text: &Text, stage: Stage) -> Vec<String> {
    let marks = |&index: &usize| text.tokens[index - 1].is("@") && text.tokens[index].is(stage.name());
    let name_after = |index: usize| text.tokens[index..].array_windows().find(|[word, _]| word.is("fn"));
    (1..text.tokens.len()).filter(marks).filter_map(name_after).map(|[_, name]| name.text.clone()).collect()
}

pub fn compile(compiler: &Compiler, text: &Text, stage: Stage) -> Result<Compiled> {
    // A video's frame is an ordinary texture here, and naga cannot write the other kind as SPIR-V.
    let (file, mut source) =
        (&text.source.resolved_name, text.source.content.replace("texture_external", "texture_2d<f32>"));
    let mut hints = Hints::default();
    if stage == Stage::Compute && compute_toy::is_one(text) {
        // WGSL's declarations may stand in any order, so the user's lines keep their numbers.
        source += &compute_toy::declarations(text)?;
        hints = compute_toy::hints();
    }
    let source = &source;
    compiler.with_includes(&text.source).check_size()?;
    let at = |place: Option<SourceLocation>, message: String| -> Error {
        failure!("{file}{}: error: {message}", place.map_or(String::new(), |place| format!(":{}", place.line_number)))
    };
    let module =
        naga::front::wgsl::parse_str(source).map_err(|error| at(error.location(source), error.message().to_owned()))?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module).map_err(|error| {
        // The last span is the innermost.
        at(error.spans().last().map(|(span, _)| span.location(source)), with_causes(error.as_inner()))
    })?;
    let entry_point = compiler
        .choose_entry(file, stage, &entries(text, stage))
        .ok_or_else(|| failure!("{file}: it has no {0} shader; put @{0} before that function", stage.name()))?;
    let shader_stage = match stage {
        Stage::Vertex => ShaderStage::Vertex,
        Stage::Fragment => ShaderStage::Fragment,
        Stage::Compute => ShaderStage::Compute,
        Stage::TessControl | Stage::TessEval | Stage::Geometry => {
            return Err(failure!("{file}: WGSL has no {} shaders", stage.name()));
        }
    };
    let (module, info) = naga::back::pipeline_constants::process_overrides(
        &module,
        &info,
        Some((shader_stage, &entry_point)),
        &Default::default(),
    )
    .map_err(|error| at(None, with_causes(&error)))?;

    let options = spv::Options {
        lang_version: (1, 3),
        flags: spv::WriterFlags::DEBUG | spv::WriterFlags::LABEL_VARYINGS,
        // A browser's guard against endless loops would be timed too.
        force_loop_bounding: false,
        // Otherwise any use of f16 would need a feature that many devices lack.
        use_storage_input_output_16: false,
        debug_info: Some(spv::DebugInfo {
            source_code: source,
            file_name: file,
            language: spv::SourceLanguage::Unknown,
        }),
        ..spv::Options::default()
    };
    let words = spv::write_vec(&module, &info, &options, Some(&spv::PipelineOptions { shader_stage, entry_point }))
        .map_err(|error| at(None, with_causes(&error)))?;
    compiler.sources.borrow_mut().compiler =
        Some(SourceCompiler { name: "naga".to_owned(), version: NAGA_VERSION.to_owned() });
    let module = binary::parse(bytemuck::cast_slice(&words)).map_err(|error| error.at(file))?;
    Ok(Compiled { stage, file: file.clone(), module, hints })
}

fn with_causes(error: &dyn std::error::Error) -> String {
    std::iter::successors(Some(error), |error| error.source())
        .map(ToString::to_string)
        .collect::<Vec<String>>()
        .join(": ")
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_version_is_that_of_the_manifest() {
        let line = format!("naga = {{ version = \"{}\"", super::NAGA_VERSION);
        assert!(std::fs::read_to_string("Cargo.toml").unwrap().contains(&line));
    }
}

//! What each language's front end makes of one small shader. They need no GPU, and Slang's needs `slangc`.

use std::collections::BTreeSet;
use std::path::Path;

use super::binding::ports::ports;
use super::compiled::StageOptions;
use super::compiler::Compiler;
use super::description::Stage;
use super::language::{ShaderFile, StageFiles, Stages, compile_stages};
use super::spirv::{Op, StorageClass};
use crate::error::Result;

/// Each takes the sine of a varying on line 3 of its `text`.
struct Sample {
    file: &'static str,
    text: &'static str,
    form: &'static str,
    /// The varying's name and type, as it reaches the binding.
    input: &'static str,
}

const SAMPLES: [Sample; 7] = [
    Sample {
        file: "vulkan.frag",
        text: "#version 450\nlayout(location = 0) in vec2 uv; layout(location = 0) out vec4 c; void main() {\nc = vec4(sin(uv.x));\n}",
        form: "Vulkan GLSL",
        input: "uv vec2",
    },
    Sample {
        file: "core.fs",
        text: "#version 330 core\nin vec2 uv; out vec4 c; uniform float k; void main() {\nc = vec4(sin(uv.x) * k);\n}",
        form: "GLSL 3.30",
        input: "uv vec2",
    },
    Sample {
        file: "webgl.fs",
        text: "#version 100\nprecision mediump float; varying vec2 uv; void main() {\ngl_FragColor = vec4(sin(uv.x));\n}",
        form: "GLSL ES 1.00",
        input: "uv vec2",
    },
    Sample {
        file: "toy.glsl",
        text: "void mainImage(out vec4 c, vec2 p)\n{\nc = vec4(sin(p.x + iTime));\n}",
        form: "Shadertoy",
        input: "",
    },
    Sample {
        file: "a.hlsl",
        text: "float4 shade(float2 uv : TEXCOORD0) : SV_Target\n{\nreturn sin(uv.x);\n}",
        form: "HLSL",
        input: "uv : TEXCOORD0 vec2",
    },
    Sample {
        file: "a.slang",
        text: "[shader(\"fragment\")] float4 shade(float2 uv : TEXCOORD0) : SV_Target\n{\nreturn sin(uv.x);\n}",
        form: "Slang",
        input: "uv : TEXCOORD0 vec2",
    },
    Sample {
        file: "a.wgsl",
        text: "@fragment fn shade(@location(0) uv: vec2f) -> @location(0) vec4f\n{\nreturn vec4f(sin(uv.x));\n}",
        form: "WGSL",
        input: "uv vec2",
    },
];

fn compile(files: &[(&str, &str)]) -> Result<Stages> {
    let embedded = files.iter().map(|&(file, text)| (file.into(), text.to_owned())).collect();
    let compiler = Compiler { embedded, ..Compiler::default() };
    let files = StageFiles::from([(Stage::Fragment, ShaderFile::read(&compiler, Path::new(""), files[0].0)?)]);
    compile_stages(
        &compiler,
        &files,
        &StageOptions { stage: Stage::Fragment, macros: &[], is_rasterised: false, bottom_up: false },
    )
}

/// The file and the line of each sine.
fn places_of_sines(stages: &Stages) -> BTreeSet<String> {
    let (module, mut place, mut places) = (&stages.compiled[0].module, String::new(), BTreeSet::new());
    for instruction in &module.code {
        if instruction.is(Op::Line) {
            let file = module.all(Op::String).find(|name| name.operands[0] == instruction.operands[0]).unwrap();
            place = format!("{}:{}", file.text(1), instruction.operands[1]);
        } else if instruction.is(Op::ExtInst) && instruction.operands[3] == spirv::GlslStd450Op::Sin as u32 {
            places.insert(place.clone());
        }
    }
    places
}

#[test]
fn each_language_is_recognised_and_keeps_its_inputs_names() {
    for Sample { file, text, form, input } in SAMPLES {
        let stages = compile(&[(file, text)]).unwrap();
        assert_eq!(stages.form, form);
        let inputs = ports(&stages.compiled[0].module, StorageClass::Input);
        let found: String =
            inputs.iter().map(|port| format!("{} {}", port.label(), port.fields[0].ty.as_ref().unwrap())).collect();
        assert_eq!(found, input, "{file}");
    }
}

#[test]
fn work_keeps_the_users_file_and_line() {
    for Sample { file, text, .. } in SAMPLES {
        assert_eq!(places_of_sines(&compile(&[(file, text)]).unwrap()), [format!("{file}:3")].into());
    }
}

#[test]
fn an_error_names_the_users_file_and_line_and_the_unknown_name() {
    for Sample { file, text, .. } in SAMPLES {
        let error = compile(&[(file, &text.replace("sin(", "sine("))]).err().unwrap().to_string();
        assert!(error.contains(&format!("{file}:3")) && error.contains("sine"), "{error}");
    }
}

#[test]
fn work_in_an_included_file_keeps_that_files_line() {
    for Sample { file, text, .. } in SAMPLES.into_iter().filter(|sample| sample.form != "WGSL") {
        let (version, rest) = text.split_at(if text.starts_with('#') { text.find('\n').unwrap() } else { 0 });
        let text = format!("{version}\n#include \"wave.h\"\n{}", rest.replace("sin(", "wave("));
        let stages = compile(&[(file, &text), ("wave.h", "float wave(float x) {\nreturn sin(x);\n}")]).unwrap();
        assert_eq!(places_of_sines(&stages), ["wave.h:2".to_owned()].into(), "{file}");
    }
}

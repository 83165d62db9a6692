//! HLSL, and the effect files of Direct3D 9 to 11. shaderc compiles it up to Shader Model 5, and `dxc` or `slangc`
//! whatever shaderc refuses.

pub mod direct3d;
pub mod entry;
mod framework;
mod remainders;
mod states;

use shaderc::{CompileOptions, SourceLanguage, SpirvVersion};

use super::binding::ports::ports;
use super::compiled::{Compiled, Hints, StageOptions, compile_tokens};
use super::compiler::{Compiler, Job};
use super::description::Stage;
use super::external::{ExternalJob, HOW_TO_GET_ONE, Tool};
use super::recipe::Macros;
use super::spirv::{BuiltIn, Decoration, Module, Op, StorageClass, edits};
use super::text::renaming::{OWN, as_written};
use super::text::source::Text;
use super::text::tokens::{Token, read_preprocessed, unquoted, write_with_places};
use crate::error::{Error, Fault, Result, failure};
use crate::output::temporary_unwritable;
use crate::temporary::TemporaryFolder;
use entry::{add_semantics, entry_points};

#[derive(Clone, Copy)]
enum ShaderModel {
    Five,
    Six,
}

/// One stage, ready for a compiler.
struct Prepared {
    tokens: Vec<Token>,
    entry: String,
    hints: Hints,
}

fn options(options: &mut CompileOptions) {
    options.set_source_language(SourceLanguage::HLSL);
    // glslang marks HLSL's buffers in a way that later versions forbid.
    options.set_target_spirv(SpirvVersion::V1_3);
    options.set_auto_bind_uniforms(true);
    options.set_auto_map_locations(true);
    // It keeps each input's and output's semantic.
    options.set_hlsl_functionality1(true);
}

/// Those that `dxc` defines.
fn predefined_macros(model: ShaderModel, stage: Stage) -> Macros {
    let (version, major, minor) = match model {
        ShaderModel::Five => (2016, 5, 0),
        ShaderModel::Six => (2021, 6, 2),
    };
    let (pixel, vertex, geometry, hull, domain, compute) = (0, 1, 2, 3, 4, 5);
    let target = match stage {
        Stage::Vertex => vertex,
        Stage::TessControl => hull,
        Stage::TessEval => domain,
        Stage::Geometry => geometry,
        Stage::Fragment => pixel,
        Stage::Compute => compute,
    };
    let macros = [
        ("__HLSL_VERSION", version),
        ("__SHADER_TARGET_MAJOR", major),
        ("__SHADER_TARGET_MINOR", minor),
        ("__SHADER_TARGET_STAGE", target),
        ("__SHADER_STAGE_PIXEL", pixel),
        ("__SHADER_STAGE_VERTEX", vertex),
        ("__SHADER_STAGE_GEOMETRY", geometry),
        ("__SHADER_STAGE_HULL", hull),
        ("__SHADER_STAGE_DOMAIN", domain),
        ("__SHADER_STAGE_COMPUTE", compute),
    ];
    macros.map(|(name, value)| (name.to_owned(), value)).into()
}

fn preprocess(compiler: &Compiler, text: &Text, stage: Stage, model: ShaderModel) -> Result<Vec<Token>> {
    let macros = [text.stage_macros(stage), predefined_macros(model, stage)].concat();
    let expanded = compiler.preprocess(Job { options, macros: &macros, ..Job::new(&text.source, stage) })?;
    Ok(direct3d::with_matrix_packing(&read_preprocessed(&expanded, &text.source.resolved_name), &expanded))
}

pub fn entries(compiler: &Compiler, text: &Text, stage: Stage) -> Vec<String> {
    let tokens = preprocess(compiler, text, stage, ShaderModel::Five)
        .or_else(|_| preprocess(compiler, text, stage, ShaderModel::Six));
    tokens.map_or(Vec::new(), |tokens| entry_points(&tokens, stage))
}

fn prepare(compiler: &Compiler, text: &Text, stage: Stage, model: ShaderModel) -> Result<Prepared> {
    let (tokens, file) = (preprocess(compiler, text, stage, model)?, &text.source.resolved_name);
    let remedy = match stage {
        Stage::Vertex => "mark that function's result `: SV_Position`",
        Stage::TessControl => "put [outputcontrolpoints(3)] and a hull shader's other attributes before that function",
        Stage::TessEval => "put [domain(\"tri\")] before that function",
        Stage::Geometry => "put [maxvertexcount(3)] before that function",
        Stage::Fragment => "mark that function's result `: SV_Target`",
        Stage::Compute => "put [numthreads(8, 8, 1)] before that function",
    };
    let entry = compiler
        .choose_entry(file, stage, &entry_points(&tokens, stage))
        .ok_or_else(|| failure!("{file}: it has no {} shader; {remedy}", stage.name()))?;
    // The compiler works out an initialiser, as the one constant that a vertex shader puts out.
    let evaluate = |probe: &[Token]| {
        let entry = format!("{OWN}value");
        let job = Job { options, entry: &entry, ..Job::new(&text.source, Stage::Vertex) };
        let module = compile_tokens(compiler, "", &for_glslang(probe), job).ok()?;
        let stored = module.all(Op::Store).map(|store| edits::numbers(&module, store.operands[1]));
        Some(stored.collect::<Option<Vec<Vec<f64>>>>()?.concat())
    };
    let (rewritten, hints) = rewrite(&direct3d::with_system_values(&tokens)?, &evaluate);
    Ok(Prepared { tokens: rewritten, hints: Hints { states: states::pass_states(&tokens, &entry), ..hints }, entry })
}

pub fn rewrite(tokens: &[Token], evaluate: &dyn Fn(&[Token]) -> Option<Vec<f64>>) -> (Vec<Token>, Hints) {
    let mut hints =
        Hints { channels: direct3d::typed_buffers(tokens), placed: entry::placed_ports(tokens), ..Hints::default() };
    let tokens = framework::without_framework(tokens, &mut hints);
    (framework::plain_uniforms(&tokens, &mut hints, evaluate), hints)
}

pub fn compile(
    compiler: &Compiler,
    text: &Text,
    &StageOptions { stage, is_rasterised, .. }: &StageOptions,
) -> Result<Compiled> {
    let mut compiled =
        compile_with_shaderc(compiler, text, stage).or_else(|error| compile_elsewhere(compiler, text, stage, error))?;
    let module = &mut compiled.module;
    edits::rename(module, as_written);
    direct3d::pack_structured_buffers(module);
    // Direct3D 9 has a plain name for what is a system value now.
    let old =
        ports(module, StorageClass::Output).into_iter().find(|port| port.semantic.as_deref() == Some("POSITION0"));
    if let Some(port) = old.filter(|_| is_rasterised && module.built_in(BuiltIn::Position).is_none()) {
        module.undecorate(port.global.id, Decoration::Location);
        module.decorate(port.global.id, Decoration::BuiltIn, &[BuiltIn::Position as u32]);
    }
    Ok(compiled)
}

pub fn for_glslang(tokens: &[Token]) -> Vec<Token> {
    remainders::hide_operands(&direct3d::with_safe_swizzles(tokens))
}

fn compile_with_shaderc(compiler: &Compiler, text: &Text, stage: Stage) -> Result<Compiled> {
    let Prepared { tokens, entry, hints } = prepare(compiler, text, stage, ShaderModel::Five)?;
    let file = text.source.resolved_name.clone();
    if direct3d::has_16_bit_types(&tokens) {
        return Err(failure!("{file}: it has 16-bit types, which shaderc would give 32 bits"));
    }
    let mut module = compile_tokens(
        compiler,
        "",
        &for_glslang(&tokens),
        Job { options, entry: &entry, ..Job::new(&text.source, stage) },
    )?;
    remainders::sign_by_dividend(&mut module);
    direct3d::invert_position_w(&mut module);
    Ok(Compiled { stage, file, module, hints })
}

/// What shaderc has `refused` may be newer than it knows.
fn compile_elsewhere(compiler: &Compiler, text: &Text, stage: Stage, refused: Error) -> Result<Compiled> {
    if refused.fault == Some(Fault::OverLimit) {
        return Err(refused);
    }
    let Prepared { tokens, entry, hints } = prepare(compiler, text, stage, ShaderModel::Six)?;
    let Some(external) = Tool::Dxc.find()?.map_or_else(|| Tool::Slangc.find(), |dxc| Ok(Some(dxc)))? else {
        return Err(failure!("{refused}\nIf this is Shader Model 6, it needs slangc or dxc: {HOW_TO_GET_ONE}"));
    };
    let has_16_bits = direct3d::has_16_bit_types(&tokens);
    let tokens = if has_16_bits { tokens } else { direct3d::with_wide_halves(&tokens) };

    let folder = TemporaryFolder::new().map_err(temporary_unwritable)?;
    let (copy, file) = (folder.path().join("shader.hlsl"), text.source.resolved_name.clone());
    std::fs::write(&copy, write_with_places(&tokens)).map_err(temporary_unwritable)?;
    let rename = |text: &str| unquoted(&text.replace(&*copy.to_string_lossy(), &file));
    let job = ExternalJob { file: &copy, stage, entry: &entry, search: &[], has_16_bits, rename: &rename };
    let mut module: Module = external.compile(compiler, &job)?;
    add_semantics(&mut module, &tokens, &entry);
    Ok(Compiled { stage, file, module, hints })
}

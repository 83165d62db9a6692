//! Any of OpenGL's forms of GLSL becomes Vulkan's. It is preprocessed first, so what is rewritten is
//! plain tokens, and each keeps its file and line.

use std::collections::HashSet;

use shaderc::{GlslProfile, ResolvedInclude};

use super::built_ins::{self, CHANNELS};
use super::uniforms::{INITIAL, LooseUniforms, free_samplers};
use super::words;
use super::zeroing::zero_locals;
use crate::error::{Result, failure};
use crate::shader::compiled::{Compiled, Hints, StageOptions, compile_tokens};
use crate::shader::compiler::{Compiler, Job};
use crate::shader::description::Stage;
use crate::shader::spirv::{Instruction, Module, Op, edits};
use crate::shader::text::renaming::{OWN, as_written};
use crate::shader::text::source::{Text, Version};
use crate::shader::text::syntax::{Function, Variables, functions, is_basic_type, is_sampler_type, items};
use crate::shader::text::tokens::{ADDED, Token, directive, joined, lex, lines, read_preprocessed, write_in_place};

/// Macros that OpenGL ES defines and Vulkan does not.
const ES_MACROS: [&str; 4] = ["GL_ES", "GL_OES_standard_derivatives", "GL_EXT_shader_texture_lod", "GL_EXT_frag_depth"];

/// What the source cannot tell, so that each way is tried until one compiles.
#[derive(Clone, Default)]
pub struct Guess {
    /// Its functions that hide a built-in one, and do not merely overload it.
    moved_functions: Vec<String>,
    /// Shadertoy keeps the kind of each channel outside the shader.
    cubes: Vec<String>,
}

pub fn compile(compiler: &Compiler, text: &Text, request: &StageOptions) -> Result<Compiled> {
    let tokens = preprocess(compiler, text, request)?;
    check_words(&tokens, request.stage)?;
    // Vulkan's GLSL has the others built in, or not at all.
    let is_vulkans = |line: &&[Token]| {
        directive(line, "extension").and_then(<[Token]>::first).is_some_and(|name| {
            ["subgroup", "explicit_arithmetic", "bit_storage"].iter().any(|part| name.text.contains(part))
        })
    };
    let first_lines = lines(&text.tokens)
        .filter(is_vulkans)
        .fold("#version 450".to_owned(), |first, line| format!("{first}\n{}", joined(line)));
    let attempt = |guess: &Guess| {
        let (rewritten, mut hints) =
            rewrite(&tokens, text.version(), request, guess).map_err(|error| error.at(&text.source.resolved_name))?;
        let options: fn(&mut shaderc::CompileOptions) = |options| {
            options.set_auto_bind_uniforms(true);
            options.set_auto_map_locations(true);
        };
        let mut module = compile_tokens(
            compiler,
            &first_lines,
            &rewritten,
            Job { options, ..Job::new(&text.source, request.stage) },
        )?;
        hints.initials = initial_values(&module);
        edits::rename(&mut module, as_written);
        Ok(Compiled { stage: request.stage, file: text.source.resolved_name.clone(), module, hints })
    };
    let guesses = guesses(&tokens);
    attempt(&guesses[0]).or_else(|error| guesses[1..].iter().find_map(|guess| attempt(guess).ok()).ok_or(error))
}

/// The likeliest first.
fn guesses(tokens: &[Token]) -> Vec<Guess> {
    const MOST_DOUBTED: usize = 2;
    let mut guesses = vec![Guess { moved_functions: words::own_functions(tokens), cubes: Vec::new() }];
    for function in guesses[0].moved_functions.clone().into_iter().take(MOST_DOUBTED) {
        for mut guess in guesses.clone() {
            guess.moved_functions.retain(|moved| *moved != function);
            guesses.push(guess);
        }
    }
    let redefined = words::redefined_functions(tokens);
    if !redefined.is_empty() {
        guesses
            .push(Guess { moved_functions: [&guesses[0].moved_functions[..], &redefined].concat(), cubes: Vec::new() });
    }
    for channel in CHANNELS.into_iter().filter(|channel| tokens.iter().any(|token| token.is(channel))) {
        for mut guess in guesses.clone() {
            guess.cubes.push(channel.to_owned());
            guesses.push(guess);
        }
    }
    guesses
}

/// The preprocessor runs as Vulkan's, so the macros that tell the two apart are renamed.
fn preprocess(compiler: &Compiler, text: &Text, request: &StageOptions) -> Result<Vec<Token>> {
    let unstated = if text.mentions(&["mainImage"]) {
        Version { number: 300, is_es: true }
    } else {
        Version { number: 110, is_es: false }
    };
    let version = text.version().unwrap_or(unstated);
    let edit = |source: ResolvedInclude| {
        let tokens = lex(&source.content, "");
        let is_kept = |line: &&[Token]| directive(line, "version").or(directive(line, "extension")).is_none();
        let renamed = |token: &Token| match token.text.as_str() {
            "__VERSION__" => token.becomes(&version.number.to_string()),
            word if word == "VULKAN" || ES_MACROS.contains(&word) => token.becomes(&format!("{OWN}{word}")),
            _ => vec![token.clone()],
        };
        let kept: Vec<Token> = lines(&tokens).filter(is_kept).flatten().flat_map(renamed).collect();
        Ok(ResolvedInclude { content: write_in_place(&kept), ..source })
    };
    let mut macros = request.macros.to_vec();
    macros.extend(ES_MACROS.iter().filter(|_| version.is_es).map(|name| (format!("{OWN}{name}"), 1)));
    if text.mentions(&["mainImage"]) {
        macros.push(("HW_PERFORMANCE".to_owned(), 1));
    }
    let source = edit(text.source.clone())?;
    let options: fn(&mut shaderc::CompileOptions) =
        |options| options.set_forced_version_profile(450, GlslProfile::Core);
    let expanded =
        compiler.preprocess(Job { macros: &macros, options, edit: &edit, ..Job::new(&source, request.stage) })?;
    Ok(read_preprocessed(&expanded, &source.resolved_name))
}

pub fn rewrite(
    tokens: &[Token],
    version: Option<Version>,
    request: &StageOptions,
    guess: &Guess,
) -> Result<(Vec<Token>, Hints)> {
    let has = |word: &str| tokens.iter().any(|token| token.is(word));
    let defined = functions(tokens);
    let defines = |name: &str| defined.iter().any(|function| function.name.is(name));
    let is_shadertoy = request.stage == Stage::Fragment && defines("mainImage");
    let mut tokens = tokens.to_vec();
    if is_shadertoy && !defines("main") {
        // The site shows its image opaque, and keeps a buffer's alpha.
        let color = if request.bottom_up { "color" } else { "vec4(color.rgb, 1.0)" };
        tokens.extend(lex(
            &format!("void main() {{ vec4 color; mainImage(color, gl_FragCoord.xy); gl_FragColor = {color}; }}"),
            ADDED,
        ));
    } else if !defines("main") {
        return Err(failure!(
            "its {} shader has no main or mainImage function; give the whole shader",
            request.stage.name()
        ));
    }
    let flips = !request.bottom_up && !has("origin_upper_left");
    let tokens = free_samplers(&words::modernise(
        &words::with_pixel_centres(&tokens),
        request.stage,
        &guess.moved_functions,
        flips,
    ));

    let mut hints = Hints {
        is_shadertoy,
        reads_pixel: has("gl_FragCoord"),
        lights_in_view: has("gl_LightSource"),
        ..Hints::default()
    };
    let mut all: Vec<Token> = Vec::new();
    for name in undeclared_words(&tokens) {
        let three_js = || {
            built_ins::three_js(name, request.stage)
                .filter(|_| version.is_none_or(|version| version.is_es) && !is_shadertoy)
        };
        hints.is_three_js |= three_js().is_some_and(|declared| declared.starts_with("uniform"));
        let declared = built_ins::fixed_pipeline(name, request.stage)
            .or_else(|| built_ins::shadertoy(name, &guess.cubes))
            .or_else(three_js);
        all.extend(lex(&declared.unwrap_or_default(), ADDED));
    }
    all.extend_from_slice(&tokens);
    Ok((reorder(&all, request, &mut hints), hints))
}

/// The compiler's own errors for these would not say what is wrong.
fn check_words(tokens: &[Token], stage: Stage) -> Result<()> {
    // A word that only one stage has says more than `gl_Position` does.
    let (positions, others): (Vec<&Token>, Vec<&Token>) = tokens.iter().partition(|token| token.is("gl_Position"));
    for token in others.into_iter().chain(positions) {
        let fault = match token.text.as_str() {
            "EmitVertex" | "gl_TessCoord" | "gl_TessLevelOuter" if stage == Stage::Fragment => {
                "this is no fragment shader; give that, and this one as :geometry-shader=, :tess-control= or :tess-eval="
            }
            "gl_Position" if stage == Stage::Fragment => {
                "this is a vertex shader; give the fragment shader, and this one as :vertex=FILE"
            }
            "sampler2DRect" => {
                "a rectangle texture is unsupported; read a sampler2D, and divide the coordinates by its size"
            }
            _ => continue,
        };
        return Err(failure!("{}: {fault}", token.place()));
    }
    Ok(())
}

/// In order of first use.
fn undeclared_words(tokens: &[Token]) -> Vec<&str> {
    let mut known: HashSet<String> = functions(tokens).into_iter().map(|function| function.name.text).collect();
    for item in items(tokens) {
        let Some(variables) = Variables::parse(item) else { continue };
        // A block with no name of its own declares its members.
        let is_open_block = !variables.is_structure() && variables.declarators.is_empty();
        let members =
            variables.members().filter(|_| is_open_block).unwrap_or_default().into_iter().filter_map(Variables::parse);
        known.extend(
            members
                .chain([variables])
                .flat_map(|found| found.declarators)
                .map(|declarator| declarator.name.text.clone()),
        );
    }
    tokens
        .iter()
        .filter(|token| token.is_word())
        .map(|token| token.text.as_str())
        .filter(|word| known.insert(word.to_string()))
        .collect()
}

/// Structures and constants, then one block with every loose uniform, then the rest, and a new `main`.
fn reorder(tokens: &[Token], request: &StageOptions, hints: &mut Hints) -> Vec<Token> {
    let is_loose = |found: &Variables| {
        found.has("uniform") && (found.is_structure() || found.members().is_none()) && !is_sampler_type(&found.ty[0])
    };
    let all = items(tokens);
    let last_loose = all.iter().rposition(|item| Variables::parse(item).is_some_and(|found| is_loose(&found)));
    let (mut front, mut rest, mut loose): (Vec<Token>, Vec<Token>, LooseUniforms) = Default::default();
    let mut zeros = String::new();
    for (index, item) in all.into_iter().enumerate() {
        match (Function::parse(item), Variables::parse(item)) {
            _ if item.iter().any(|token| token.is_any(&["origin_upper_left", "pixel_center_integer"])) => {}
            (Some(function), _) => rest.extend(zero_locals(item, &function)),
            (_, Some(found)) if is_loose(&found) => {
                if found.is_structure() {
                    front.extend(found.ty.iter().cloned().chain(item[0].becomes(";")));
                }
                loose.add(&found);
            }
            (_, Some(found)) if Some(index) < last_loose && is_needed_early(&found, &loose) => {
                front.extend_from_slice(item)
            }
            (_, Some(found)) => {
                let names = found.declarators.iter().map(|declarator| declarator.name.text.clone());
                hints.placed.extend(names.chain([found.type_name().text.clone()]).filter(|_| found.has("location")));
                for declarator in found.declarators.iter().filter(|declarator| declarator.suffix.is_empty()) {
                    if let ([ty], true, Stage::Fragment) = (found.ty, found.has("out"), request.stage)
                        && is_basic_type(ty)
                        && !declarator.name.text.starts_with("gl_")
                    {
                        zeros += &format!("{} = {}(0);", declarator.name.text, ty.text);
                    }
                }
                rest.extend_from_slice(item);
            }

            _ => rest.extend_from_slice(item),
        }
    }
    if !loose.members.is_empty() {
        front.extend(lex("uniform Uniforms {", ADDED).into_iter().chain(loose.members).chain(lex("};", ADDED)));
    }
    hints.has_loose_uniforms = true;
    hints.booleans = loose.booleans.iter().map(|name| as_written(name)).collect();
    // To Vulkan's clip space: y runs down, and z starts at 0.
    let y = if request.bottom_up { "" } else { "gl_Position.y = -gl_Position.y;" };
    let convert = format!("{y} gl_Position.z = 0.5 * (gl_Position.z + gl_Position.w);");
    let after = if request.is_rasterised && request.stage != Stage::Geometry { convert.as_str() } else { "" };
    let mut main = lex(&format!("void main() {{ {zeros} {OWN}main(); {after} }}"), ADDED);
    if request.stage == Stage::TessControl {
        main.clear();
    } else if request.stage == Stage::Geometry {
        front.extend(lex(&format!("void {OWN}EmitVertex();"), ADDED));
        main.extend(lex(&format!("void {OWN}EmitVertex() {{ {convert} EmitVertex(); }}"), ADDED));
    }
    [front, rest, loose.initials, main].concat()
}

/// A uniform's type or length may need a structure or a constant, so those stand before the block.
fn is_needed_early(found: &Variables, loose: &LooseUniforms) -> bool {
    let reads_uniform = |token: &Token| {
        token.is_word()
            && !is_basic_type(token)
            && loose.members.array_windows().any(|[name, end]| name.text == token.text && end.is_any(&[";", "["]))
    };
    let is_constant =
        found.has("const") && !found.declarators.iter().flat_map(|declarator| declarator.initial).any(reads_uniform);
    is_constant || (found.is_structure() && found.qualifiers.is_empty() && found.declarators.is_empty())
}

/// The compiler has folded each initialiser to a constant, which it stores or gives the variable to start with.
fn initial_values(module: &Module) -> Vec<(String, Vec<f64>)> {
    let stores = module.all(Op::Store).map(|store| (store.operands[0], store.operands[1]));
    let starts =
        module.all(Op::Variable).filter_map(|variable| Some((variable.operands[1], *variable.operands.get(3)?)));
    let assignments: Vec<(u32, u32)> = stores.chain(starts).collect();
    let value = |name: &Instruction| {
        let uniform = as_written(name.text(1).strip_prefix(INITIAL)?);
        let (_, constant) = assignments.iter().find(|(variable, _)| *variable == name.operands[0])?;
        Some((uniform, edits::numbers(module, *constant)?))
    };
    module.all(Op::Name).filter_map(value).collect()
}

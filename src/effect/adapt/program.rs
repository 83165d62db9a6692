//! Two compiled stages become one program: linked, with each input bound.

use std::collections::HashMap;
use std::sync::Arc;

use shaderc::ResolvedInclude;

use super::inputs::{self, Findings};
use crate::effect::declaration::{Blend, Cull, Depth, Geometry, PassDeclaration};
use crate::error::{Result, failure};
use crate::shader::binary;
use crate::shader::binding::blocks::Label;
use crate::shader::binding::names::{Context, Varying};
use crate::shader::binding::ports::{Linking, Port, keep_first_color, link, ports};
use crate::shader::binding::vertex::Style;
use crate::shader::binding::{blocks, names, vertex};
use crate::shader::built_in_uniform::{BuiltInUniform, Space};
use crate::shader::compiled::{Compiled, Hints};
use crate::shader::compiler::{Compiler, Job};
use crate::shader::description::Resource;
use crate::shader::description::{Conventions, Member, Program, Shader, Stage};
use crate::shader::interface::Stream;
use crate::shader::language::Language;
use crate::shader::language::Stages;
use crate::shader::spirv::Id;
use crate::shader::spirv::reflect::reflect;
use crate::shader::spirv::{Module, Op, StorageClass, edits, intent};
use crate::shader::text::renaming::as_written;
use crate::shader::text::tokens::ADDED;

/// Fills in the `pass`'s conventions, and its geometry where the shaders call for another. `named` are the
/// textures and targets that the effect declares.
pub fn assemble(
    compiler: &Compiler,
    stages: Stages,
    pass: &mut PassDeclaration,
    named: &[String],
    findings: &mut Findings,
) -> Result<Arc<Program>> {
    let Stages { language, vertex, last: mut fragment } = stages;
    if pass.stage == Stage::Compute {
        let compute = bind_all(&mut [fragment], &[Stage::Compute], language, named, findings)?.remove(0);
        return Ok(Arc::new(Program::Dispatch(Box::new(compute))));
    }
    let (has_own_vertex, file) = (vertex.is_some(), fragment.file.clone());
    let is_opengl = language == Language::OpenGl;
    pass.conventions = Conventions {
        // A lone Vulkan fragment shader has the depth of normlab's own.
        forward_depth: has_own_vertex || language != Language::VulkanGlsl,
        reads_bottom_up: false,
        draws_bottom_up: is_opengl && pass.target.is_some(),
    };
    for extra in keep_first_color(&mut fragment.module) {
        findings
            .adapted
            .warnings
            .push(format!("only its first colour is drawn; the work for '{}' is dropped, and not timed", extra.name));
    }
    let mut vertex = match vertex {
        Some(mut vertex) => {
            link_own(&mut vertex, &mut fragment, language, findings).map_err(|error| error.at(&file))?;
            vertex
        }
        None => supply_vertex(compiler, &mut fragment, language, pass, findings).map_err(|error| error.at(&file))?,
    };
    let streams = match has_own_vertex {
        true => Some(bind_attributes(&mut vertex, language, findings).map_err(|error| error.at(&vertex.file))?),
        false => None,
    };
    let mut shaders = bind_all(&mut [vertex, fragment], &[Stage::Vertex, Stage::Fragment], language, named, findings)?;
    let (fragment, mut vertex) = (shaders.remove(1), shaders.remove(0));
    for (slot, stream) in vertex.inputs.iter_mut().zip(streams.into_iter().flatten()) {
        slot.stream = Some(stream);
    }
    if has_own_vertex && vertex.inputs.is_empty() && pass.geometry == Geometry::Model {
        make_fullscreen(pass);
    }
    if has_own_vertex && pass.geometry == Geometry::Fullscreen {
        pass.vertices = intent::vertex_count(&vertex.module());
    }
    note_unused_alpha(pass, &fragment, findings);
    if !has_own_vertex && pass.cull == Cull::Material && !fragment.makes_holes() {
        pass.cull = Cull::Hidden;
    }
    Ok(Arc::new(Program::Draw(Box::new([vertex, fragment]))))
}

/// Reflects each stage, and binds its uniforms, textures and buffers.
fn bind_all(
    compiled: &mut [Compiled],
    stages: &[Stage],
    language: Language,
    named: &[String],
    findings: &mut Findings,
) -> Result<Vec<Shader>> {
    let labels: Vec<HashMap<Id, Label>> = compiled.iter().map(|stage| blocks::labels(&stage.module)).collect();
    let mut shaders: Vec<Shader> =
        compiled.iter_mut().zip(stages).map(|(compiled, &stage)| finish(compiled, stage)).collect::<Result<_>>()?;
    if blocks::name_members(&mut shaders, compiled, &labels) {
        let warning = "its uniforms have no names, so normlab cannot supply its matrices; compile it with -g";
        findings.adapted.warnings.push(warning.to_owned());
    }
    let context = context(&shaders, compiled, language);
    for (shader, compiled) in shaders.iter_mut().zip(compiled) {
        inputs::bind(shader, compiled, context, named, findings).map_err(|error| error.at(&compiled.file))?;
    }
    Ok(shaders)
}

pub fn note_unused_alpha(pass: &PassDeclaration, fragment: &Shader, findings: &mut Findings) {
    let is_opaque = pass.blend == Blend::None && pass.geometry == Geometry::Model && pass.target.is_none();
    if is_opaque && !pass.chose_blend && intent::computes_alpha(&fragment.module()) {
        let note = "its alpha is unused, since it is drawn opaque; :blend=alpha makes it translucent";
        findings.adapted.warnings.push(note.to_owned());
    }
}

fn make_fullscreen(pass: &mut PassDeclaration) {
    (pass.geometry, pass.depth, pass.cull) = (Geometry::Fullscreen, Depth::None, Cull::None);
}

fn link_own(vertex: &mut Compiled, fragment: &mut Compiled, language: Language, findings: &mut Findings) -> Result<()> {
    let placed: Vec<String> =
        vertex.hints.placed.iter().chain(&fragment.hints.placed).map(|name| as_written(name)).collect();
    let linking = match language {
        Language::OpenGl => Linking::Name(&placed),
        Language::Hlsl | Language::Slang => Linking::Semantic,
        Language::VulkanGlsl | Language::Wgsl | Language::Spirv => Linking::Location,
    };
    for unfed in link(&mut vertex.module, &mut fragment.module, linking)? {
        findings.adapted.warnings.push(format!(
            "{} does not write '{}', so that reads as zero",
            vertex.file,
            unfed.label()
        ));
    }
    for port in ports(&fragment.module, StorageClass::Input) {
        findings.note("varying", &port.label(), "the vertex shader's");
    }
    Ok(())
}

fn supply_vertex(
    compiler: &Compiler,
    fragment: &mut Compiled,
    language: Language,
    pass: &mut PassDeclaration,
    findings: &mut Findings,
) -> Result<Compiled> {
    let (mut inputs, unread): (Vec<Port>, Vec<Port>) =
        ports(&fragment.module, StorageClass::Input).into_iter().partition(|port| port.is_used);
    unread.iter().for_each(|port| port.close(&mut fragment.module));
    let members: Vec<Member> = finish(
        &mut Compiled { file: fragment.file.clone(), module: fragment.module.clone(), hints: Hints::default() },
        Stage::Fragment,
    )?
    .param_members()
    .cloned()
    .collect();
    let built_ins: Vec<BuiltInUniform> =
        members.iter().filter_map(|member| inputs::built_in_of(member, &fragment.hints, Context::ANY)).collect();
    let reads_only_uvs = inputs.iter().all(|port| names::varying(&port.name) == Some(Varying::Uv));
    let is_for_a_canvas = fragment.hints.is_shadertoy || members.iter().any(|member| member.name == "u_resolution");
    let follows_the_screen = fragment.hints.reads_pixel
        || built_ins.iter().any(|built_in| {
            matches!(built_in, BuiltInUniform::Resolution | BuiltInUniform::Time | BuiltInUniform::Pointer)
        });
    if language == Language::OpenGl
        && pass.geometry == Geometry::Model
        && reads_only_uvs
        && (is_for_a_canvas || (inputs.is_empty() && follows_the_screen))
    {
        make_fullscreen(pass);
    }
    let is_web_or_slang = matches!(language, Language::Wgsl | Language::Slang);
    if is_web_or_slang && pass.geometry == Geometry::Model && inputs.is_empty() && intent::reads_pixel(&fragment.module)
    {
        make_fullscreen(pass);
    }
    let is_fullscreen = pass.geometry == Geometry::Fullscreen;
    pass.conventions.reads_bottom_up = is_fullscreen && language == Language::OpenGl;
    let mut style = Style {
        conventions: pass.conventions,
        is_fullscreen,
        by_location: matches!(language, Language::VulkanGlsl | Language::Spirv) || is_web_or_slang,
        in_unit_sphere: false,
        in_view: fragment.hints.lights_in_view || inputs.iter().any(|port| port.name == "vViewPosition"),
    };
    let is_standard = |port: &Port| {
        vertex::meaning(port, &port.fields[0], style)
            == port.location.and_then(|at| Varying::STANDARD.get(at as usize).copied())
    };
    style.in_unit_sphere = language == Language::VulkanGlsl
        && inputs.iter().all(is_standard)
        && !built_ins.iter().any(BuiltInUniform::has_units);
    let mut free: u32 = 0;
    for port in &mut inputs {
        for field in &port.fields {
            findings.note(
                "varying",
                &if field.name.is_empty() { port.label() } else { field.name.clone() },
                vertex::meaning(port, field, style).map_or("nothing", vertex::describe),
            );
        }
        if !style.by_location || port.location.is_none() {
            port.move_to(&mut fragment.module, free);
            port.location = Some(free);
        }
        free = port.location.unwrap_or(free).saturating_add(port.size);
    }
    let source = ResolvedInclude { resolved_name: ADDED.to_owned(), content: vertex::source(&inputs, style)? };
    let mut module = compiler.to_spirv(Job::new(&source, Stage::Vertex).optimised()).map_err(|error| {
        failure!("normlab cannot supply its inputs; give its vertex shader with :vertex=FILE").caused_by(error)
    })?;
    edits::rename(&mut module, as_written);
    Ok(Compiled { file: ADDED.to_owned(), module, hints: Hints::default() })
}

/// Gives the attributes that are read the locations from 0 up, and returns what each of them reads.
fn bind_attributes(vertex: &mut Compiled, language: Language, findings: &mut Findings) -> Result<Vec<Stream>> {
    let mut streams: Vec<Stream> = Vec::new();
    for port in ports(&vertex.module, StorageClass::Input) {
        let by_name = port.semantic.as_deref().and_then(names::attribute).or_else(|| names::attribute(&port.name));
        let by_location = match language {
            Language::VulkanGlsl | Language::Wgsl | Language::Slang | Language::Spirv => {
                port.location.and_then(Stream::at)
            }
            // OpenGL's tutorials keep the position at 0, whatever they call it.
            Language::OpenGl => (streams.is_empty() && port.location == Some(0)).then_some(Stream::Position),
            Language::Hlsl => None,
        };
        let is_vector = port.size == 1 && !port.is_block && port.fields[0].ty.is_some();
        match by_name.or(by_location).filter(|_| is_vector) {
            _ if !port.is_used => port.close(&mut vertex.module),
            Some(stream) => {
                port.move_to(&mut vertex.module, streams.len() as u32);
                findings.note("attribute", &port.label(), format!("the mesh's {}", stream.name()));
                streams.push(stream);
            }
            None if port.size > 1 => {
                return Err(failure!(
                    "the attribute '{}' is a matrix or an array, which is unsupported; make it a uniform called model",
                    port.name
                ));
            }
            None => {
                port.close(&mut vertex.module);
                findings.note("attribute", &port.label(), "zero");
                findings
                    .adapted
                    .warnings
                    .push(format!("the model has no attribute '{}', so that reads as zero", port.label()));
            }
        }
    }
    Ok(streams)
}

/// Each stage has a set of its own.
fn finish(compiled: &mut Compiled, stage: Stage) -> Result<Shader> {
    let module = &mut compiled.module;
    let reflected = edits::drop_hints(module).and_then(|()| {
        let used = module.used_variables();
        let outputs: Vec<u32> = module
            .globals()
            .iter()
            .filter(|global| global.class == StorageClass::Output)
            .map(|global| global.id)
            .collect();
        module.edit_interface(|listed| listed.retain(|id| used.contains(id) || outputs.contains(id)));
        edits::declare_image_formats(module);
        edits::renumber_bindings(module, u32::from(stage == Stage::Fragment));
        let lean = edits::without_unused(module);
        reflect(&compiled.file, stage, &lean, &lean)
    });
    reflected.map(|shader| Shader { spirv: module.words(), ..shader }).map_err(|error| error.at(&compiled.file))
}

fn context(shaders: &[Shader], stages: &[Compiled], language: Language) -> Context {
    let clip = if language == Language::OpenGl { Space::OpenGlClip } else { Space::VulkanClip };
    let plain = Context { clip, ..Context::ANY };
    let read = shaders.iter().zip(stages).flat_map(|(shader, stage)| {
        inputs::read_members(shader, &stage.module)
            .into_iter()
            .filter_map(|member| inputs::built_in_of(member, &stage.hints, plain))
    });
    let matrices: Vec<BuiltInUniform> = read.collect();
    let has = |from: Space, to: Space| matrices.contains(&BuiltInUniform::Matrix { from, to, transposed: false });
    let has_view = [Space::Object, Space::World].into_iter().any(|from| has(from, Space::View) || has(from, clip));
    let lacks_view = has(Space::View, clip) && !has_view && stages[0].file != ADDED && !shaders[0].inputs.is_empty();
    let has_model = has(Space::Object, Space::World);
    let is_in_world = has_model && !has(Space::Object, Space::View) && !stages[0].hints.is_three_js && !lacks_view;
    let modules = stages.iter().filter(|stage| stage.file != ADDED).map(|stage| &stage.module);
    let takes_rows = matches!(language, Language::Hlsl | Language::Slang | Language::Spirv)
        && modules.filter(|module| !binary::is_from_glsl(module)).find_map(takes_rows).unwrap_or(false);
    Context {
        normal_space: if is_in_world { Space::World } else { Space::View },
        world: if lacks_view { Space::View } else { Space::World },
        projects_from: if lacks_view && !has_model { Space::Object } else { Space::View },
        takes_rows,
has_elements: shaders.len() == 1 && shaders[0].bindings.iter().any(|binding| matches!(&binding.resource, Resource::StorageBuffer { layout, .. } if layout.open_stride().is_some())),
..plain
    }
}

/// HLSL has both `mul(M, v)` and `mul(v, M)`, and the program is to give the matrices to suit. Those of four
/// rows decide, since a tangent frame is often used both ways.
fn takes_rows(module: &Module) -> Option<bool> {
    let count = |op: Op, only_four: bool| {
        module
            .all(op)
            .filter(|product| !only_four || module.type_of(product.operands[0]).is_some_and(|ty| ty.operands[2] == 4))
            .count()
    };
    let votes = [true, false]
        .map(|only_four| (count(Op::VectorTimesMatrix, only_four), count(Op::MatrixTimesVector, only_four)));
    votes.into_iter().find(|(rows, columns)| rows != columns).map(|(rows, columns)| rows > columns)
}

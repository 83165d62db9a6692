//! Compiled stages become one program: linked, with each input bound.

use std::collections::HashMap;
use std::sync::Arc;

use shaderc::ResolvedInclude;

use super::inputs::{self, Findings};
use crate::effect::declaration::{Blend, Cull, Depth, Geometry, PassDeclaration};
use crate::effect::definition::InputKind;
use crate::effect::sampler::SamplerDeclaration;
use crate::error::{Result, failure};
use crate::shader::binary;
use crate::shader::binding::blocks::Label;
use crate::shader::binding::colors::{close_gaps, close_unattached, color_outputs};
use crate::shader::binding::names::{Context, Varying};
use crate::shader::binding::ports::{Port, link, ports};
use crate::shader::binding::vertex::Style;
use crate::shader::binding::{blocks, names, vertex};
use crate::shader::built_in_uniform::{BuiltInUniform, Space};
use crate::shader::compiled::{Compiled, Hints};
use crate::shader::compiler::{Compiler, Job};
use crate::shader::conventions::{Conventions, Fullscreen, UnknownAttribute};
use crate::shader::description::{Binding, Member, Orientation, Resource, Shader, Stage};
use crate::shader::interface::{MAX_BINDING, Stream};
use crate::shader::language::Stages;
use crate::shader::program::Program;
use crate::shader::spirv::reflect::reflect;
use crate::shader::spirv::{Id, Module, Op, StorageClass, edits, intent, texture_arrays, workgroup};
use crate::shader::states::SamplerState;
use crate::shader::text::renaming::as_written;
use crate::shader::text::tokens::ADDED;

/// Fills in the `pass`'s orientation, and its geometry where the shaders call for another. `named` are the
/// textures and targets that the effect declares.
pub fn assemble(
    compiler: &Compiler,
    stages: Stages,
    pass: &mut PassDeclaration,
    named: &[String],
    findings: &mut Findings,
) -> Result<Arc<Program>> {
    let Stages { conventions, mut compiled, .. } = stages;
    for state in compiled.iter().flat_map(|stage| &stage.hints.samplers) {
        if pass.sampler(&state.name).is_none() {
            let SamplerState { name, filter, wrap: [wrap, wrap_v] } = state.clone();
            pass.samplers.push(SamplerDeclaration {
                name,
                filter,
                wrap: Some(wrap),
                wrap_v: Some(wrap_v),
                ..Default::default()
            });
        }
    }
    if pass.last_stage() == Stage::Compute {
        if let Some([x, y, z]) = workgroup::choose_size(&mut compiled[0].module) {
            let warning = format!(
                "it leaves its workgroup's size to the program, so that is {x} x {y} x {z}; add :local_size_x=N"
            );
            findings.adapted.warnings.push(warning);
        }
        return Ok(Arc::new(Program::new(bind_all(&mut compiled, conventions, false, named, findings)?)));
    }
    let has_own_vertex = compiled[0].stage == Stage::Vertex;
    if compiled[0].stage.is_between() {
        return Err(failure!("{}: it needs the vertex shader that feeds it; give :vertex=FILE", compiled[0].file));
    }
    pass.orientation = Orientation {
        tessellates_bottom_up: conventions.is_bottom_up,
        forward_depth: has_own_vertex || !conventions.may_be_native,
        reads_bottom_up: false,
        draws_bottom_up: conventions.is_bottom_up && pass.target.is_some(),
        y_is_up: has_own_vertex && conventions.clip == Space::Direct3dClip,
    };
    let last = compiled.len() - 1;
    let file = compiled[last].file.clone();
    for second in close_unattached(&mut compiled[last].module) {
        let warning =
            format!("dual-source blending is unsupported, so the work for '{}' is dropped, and not timed", second.name);
        findings.adapted.warnings.push(warning);
    }
    let mut colors = color_outputs(&compiled[last].module);
    close_gaps(&mut compiled[last].module, &colors);
    if compiled[last].hints.is_shadertoy && pass.target.is_none() {
        // The site shows no alpha, and many of its shaders leave any number there.
        colors.iter_mut().for_each(|color| color.channels = 3);
    }
    pass.attach(colors);
    for later in 1..compiled.len() {
        let (before, after) = compiled.split_at_mut(later);
        link_own(&mut before[later - 1], &mut after[0], conventions, findings).map_err(|error| error.at(&file))?;
    }
    let mut streams: Vec<Stream> = Vec::new();
    if has_own_vertex {
        streams =
            bind_attributes(&mut compiled[0], conventions, findings).map_err(|error| error.at(&compiled[0].file))?;
    } else {
        let vertex =
            supply_vertex(compiler, &mut compiled[0], conventions, pass, findings).map_err(|error| error.at(&file))?;
        compiled.insert(0, vertex);
    }
    if has_own_vertex && streams.is_empty() && pass.geometry == Geometry::Model {
        make_fullscreen(pass);
    }
    let mut shaders = bind_all(&mut compiled, conventions, pass.geometry != Geometry::Fullscreen, named, findings)?;
    for (slot, stream) in shaders[0].inputs.iter_mut().zip(streams) {
        slot.stream = Some(stream);
    }
    let program = Program::new(shaders);
    let (vertex, fragment) = (&program.stages()[0], program.last());
    if has_own_vertex && pass.geometry == Geometry::Fullscreen {
        pass.vertices = intent::vertex_count(&vertex.module());
    }
    note_unused_alpha(pass, fragment, findings);
    if !has_own_vertex && pass.cull == Cull::Material && !fragment.makes_holes() {
        pass.cull = Cull::Hidden;
    }
    Ok(Arc::new(program))
}

/// Reflects each stage, and binds its uniforms, textures and buffers.
fn bind_all(
    compiled: &mut [Compiled],
    conventions: Conventions,
    is_on_model: bool,
    named: &[String],
    findings: &mut Findings,
) -> Result<Vec<Shader>> {
    let labels: Vec<HashMap<Id, Label>> = compiled.iter().map(|stage| blocks::labels(&stage.module)).collect();
    let mut shaders: Vec<Shader> = compiled.iter_mut().map(finish).collect::<Result<_>>()?;
    if blocks::name_members(&mut shaders, compiled, &labels) {
        let warning = "its uniforms have no names, so normlab cannot supply its matrices; compile it with -g";
        findings.adapted.warnings.push(warning.to_owned());
    }
    let context = Context { is_on_model, ..context(&shaders, compiled, conventions) };
    for (shader, compiled) in shaders.iter_mut().zip(compiled) {
        inputs::bind(shader, compiled, context, named, findings).map_err(|error| error.at(&compiled.file))?;
    }
    Ok(shaders)
}

pub fn note_unused_alpha(pass: &PassDeclaration, fragment: &Shader, findings: &mut Findings) {
    let is_opaque = pass.blend == Blend::None && pass.geometry == Geometry::Model && pass.targets().next().is_none();
    if is_opaque && !pass.chose_blend && intent::computes_alpha(&fragment.module()) {
        let note = "its alpha is unused, since it is drawn opaque; :blend=alpha makes it translucent";
        findings.adapted.warnings.push(note.to_owned());
    }
}

fn make_fullscreen(pass: &mut PassDeclaration) {
    (pass.geometry, pass.depth, pass.cull) = (Geometry::Fullscreen, Depth::None, Cull::None);
}

fn link_own(
    earlier: &mut Compiled,
    later: &mut Compiled,
    conventions: Conventions,
    findings: &mut Findings,
) -> Result<()> {
    let placed: Vec<String> =
        earlier.hints.placed.iter().chain(&later.hints.placed).map(|name| as_written(name)).collect();
    for unfed in link(&mut earlier.module, &mut later.module, conventions.linking, &placed)? {
        findings.adapted.warnings.push(format!(
            "{} does not write '{}', so that reads as zero",
            earlier.file,
            unfed.label()
        ));
    }
    for port in ports(&later.module, StorageClass::Input) {
        findings.note(InputKind::Varying, &port.label(), format!("the {} shader's", earlier.stage.name()));
    }
    Ok(())
}

fn supply_vertex(
    compiler: &Compiler,
    fragment: &mut Compiled,
    conventions: Conventions,
    pass: &mut PassDeclaration,
    findings: &mut Findings,
) -> Result<Compiled> {
    let (mut inputs, unread): (Vec<Port>, Vec<Port>) =
        ports(&fragment.module, StorageClass::Input).into_iter().partition(|port| port.is_used);
    unread.iter().for_each(|port| port.close(&mut fragment.module));
    let mut copy =
        Compiled { file: fragment.file.clone(), module: fragment.module.clone(), hints: Hints::default(), ..*fragment };
    let members: Vec<Member> = finish(&mut copy)?.param_members().cloned().collect();
    let built_ins: Vec<BuiltInUniform> =
        members.iter().filter_map(|member| inputs::built_in_of(member, &fragment.hints, Context::ANY)).collect();
    let reads_only_uvs = inputs.iter().all(|port| names::varying(&port.name) == Some(Varying::Uv));
    let is_for_a_canvas = fragment.hints.is_shadertoy || members.iter().any(|member| member.name == "u_resolution");
    let follows_the_screen = fragment.hints.reads_pixel
        || built_ins.iter().any(|built_in| {
            matches!(built_in, BuiltInUniform::Resolution | BuiltInUniform::Time | BuiltInUniform::Pointer)
        });
    let covers_image = match conventions.fullscreen {
        Fullscreen::Never => false,
        Fullscreen::OnCanvas => reads_only_uvs && (is_for_a_canvas || (inputs.is_empty() && follows_the_screen)),
        Fullscreen::ByPixel => inputs.is_empty() && intent::reads_pixel(&fragment.module),
    };
    if covers_image && pass.geometry == Geometry::Model {
        make_fullscreen(pass);
    }
    let is_fullscreen = pass.geometry == Geometry::Fullscreen;
    pass.orientation.reads_bottom_up = is_fullscreen && conventions.is_bottom_up;
    let mut style = Style {
        orientation: pass.orientation,
        is_fullscreen,
        by_location: conventions.varyings_by_location,
        in_unit_sphere: false,
        in_view: fragment.hints.lights_in_view || inputs.iter().any(|port| port.name == "vViewPosition"),
    };
    let is_standard = |port: &Port| {
        vertex::meaning(port, &port.fields[0], style)
            == port.location.and_then(|at| Varying::STANDARD.get(at as usize).copied())
    };
    style.in_unit_sphere =
        conventions.may_be_native && inputs.iter().all(is_standard) && !built_ins.iter().any(BuiltInUniform::has_units);
    let mut free: u32 = 0;
    for port in &mut inputs {
        for field in &port.fields {
            findings.note(
                InputKind::Varying,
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
    Ok(Compiled { stage: Stage::Vertex, file: ADDED.to_owned(), module, hints: Hints::default() })
}

/// Gives the attributes that are read the locations from 0 up, and returns what each of them reads.
fn bind_attributes(vertex: &mut Compiled, conventions: Conventions, findings: &mut Findings) -> Result<Vec<Stream>> {
    let mut streams: Vec<Stream> = Vec::new();
    for port in ports(&vertex.module, StorageClass::Input) {
        let by_name = port.semantic.as_deref().and_then(names::attribute).or_else(|| names::attribute(&port.name));
        let by_location = match conventions.attributes {
            UnknownAttribute::ByLocation => port.location.and_then(Stream::at),
            UnknownAttribute::PositionIfFirst if streams.is_empty() && port.location == Some(0) => {
                Some(Stream::Position)
            }
            UnknownAttribute::PositionIfFirst | UnknownAttribute::Zero => None,
        };
        let is_vector = port.size == 1 && !port.is_block;
        let by_location = by_location.filter(|&stream| !names::contradicts(&port.name, stream));
        let takes_integers = |stream: Stream| matches!(stream, Stream::Joints(_));
        match by_name
            .or(by_location)
            .filter(|&stream| is_vector && (port.fields[0].ty.is_some() || takes_integers(stream)))
        {
            _ if !port.is_used => port.close(&mut vertex.module),
            Some(stream) => {
                port.move_to(&mut vertex.module, streams.len() as u32);
                findings.note(InputKind::Attribute, &port.label(), format!("the mesh's {}", stream.name()));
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
                findings.note(InputKind::Attribute, &port.label(), "zero");
                findings
                    .adapted
                    .warnings
                    .push(format!("the model has no attribute '{}', so that reads as zero", port.label()));
            }
        }
    }
    Ok(streams)
}

/// Each stage has bindings of its own, within the four sets that every device has.
fn finish(compiled: &mut Compiled) -> Result<Shader> {
    let (stage, module) = (compiled.stage, &mut compiled.module);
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
        texture_arrays::give_lengths(module);
        let (set, first) = match stage {
            Stage::Vertex | Stage::Compute => (0, 0),
            Stage::Fragment => (1, 0),
            Stage::TessControl => (2, 0),
            Stage::TessEval => (3, 0),
            Stage::Geometry => (3, MAX_BINDING / 2),
        };
        edits::renumber_bindings(module, set, first);
        let lean = edits::without_unused(module);
        reflect(&compiled.file, stage, &lean, &lean)
    });
    reflected.map(|shader| Shader { spirv: module.words(), ..shader }).map_err(|error| error.at(&compiled.file))
}

fn context(shaders: &[Shader], stages: &[Compiled], conventions: Conventions) -> Context {
    let clip = conventions.clip;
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
    let takes_rows = conventions.may_take_rows
        && modules.filter(|module| !binary::is_from_glsl(module)).find_map(takes_rows).unwrap_or(false);
    let has_open_array = |binding: &Binding| matches!(&binding.resource, Resource::StorageBuffer { layout, .. } if layout.open_stride().is_some());
    Context {
        normal_space: if is_in_world { Space::World } else { Space::View },
        world: if lacks_view { Space::View } else { Space::World },
        projects_from: if lacks_view && !has_model { Space::Object } else { Space::View },
        takes_rows,
        has_elements: shaders[0].stage == Stage::Compute && shaders[0].bindings.iter().any(has_open_array),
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

//! Finds each mismatch between `effect.toml`, the shaders and what a device guarantees, so that
//! Vulkan never sees one.

use super::declaration::{Blend, Declaration, Geometry, PassDeclaration, Target};
use super::definition::{Effect, Pass};
use super::param::{Param, ParamType, Value, position_of};
use crate::error::{Result, failure, suggest};
use crate::shader::binding::colors::ColorOutput;
use crate::shader::binding::ports::{Port, ports};
use crate::shader::description::{Binding, Resource, Shader, Source, Stage, ValueType};
use crate::shader::interface;
use crate::shader::interface::{MapKind, Stream};
use crate::shader::pixel_format::PixelFormat;
use crate::shader::program::Program;
use crate::shader::spirv::StorageClass;
use crate::shader::storage::NumberKind;

pub fn effect(effect: &Effect) -> Result<()> {
    let declared = &effect.declared;
    for (index, pass) in effect.passes.iter().enumerate() {
        let check = |found: &Program, is_weighted: bool| program(found, index, effect, is_weighted);
        check(&pass.program, false)?;
        pass.bare.iter().try_for_each(|bare| check(bare, false))?;
        pass.weighted.iter().try_for_each(|weighted| check(weighted, true))?;
    }
    if declared.passes.iter().all(|pass| pass.target.is_some()) {
        return Err(failure!("every pass has a target, so none draws the image; add one that has no `target`"));
    }
    let targets: Vec<&Target> = effect.passes.iter().flat_map(|pass| pass.declared.targets()).collect();
    for pass in effect.passes.iter().map(|pass| &pass.declared).filter(|pass| !pass.further_targets.is_empty()) {
        let differs = |own: &&Target| targets.iter().any(|other| other.name == own.name && other.scale != own.scale);
        if let Some(Target { name, .. }) = pass.targets().find(differs) {
            return Err(failure!("two passes draw to '{name}' at different sizes; give them one `scale`"));
        }
    }
    // Passes of one name stand in for each other.
    let weighted: Vec<&String> =
        declared.passes.iter().filter(|pass| pass.blend == Blend::Weighted).map(|pass| &pass.name).collect();
    if weighted.iter().any(|name| *name != weighted[0]) {
        return Err(failure!("only one pass can have blend = \"weighted\""));
    }
    let sizes_grid = |param: &Param| declared.grid_radius.is_some() && param.name == interface::SEGMENTS_PARAM;
    if declared.grid_radius.is_some() && !effect.params().iter().any(|p| sizes_grid(p) && p.ty == ParamType::Integer) {
        return Err(failure!("a grid effect needs an integer parameter 'segments'; add include = [\"surface\"]"));
    }
    for (index, param) in effect.params().iter().enumerate() {
        let in_shader = effect.passes.iter().flat_map(|pass| pass.program.stages()).any(|shader| {
            let constants = shader.constants.iter().map(|constant| &constant.name);
            shader.param_members().map(|member| &member.name).chain(constants).any(|name| param.is_called(name))
        });
        let is_derived = param.default == Value::Auto || param.specializes || param.ty == ParamType::Texture;
        if !in_shader
            && !is_derived
            && !sizes_grid(param)
            && !declared.conditions().any(|condition| condition.depends_on(index))
        {
            return Err(failure!("no shader has the parameter '{}'; add {}, or remove it", param.name, in_glsl(param)));
        }
    }
    Ok(())
}

fn in_glsl(param: &Param) -> String {
    let (ty, name) = (param.value_type(), param.name.replace('-', "_"));
    match param.choices() {
        Some(_) => format!("`layout(constant_id = N) const {ty} {} = ...;`", name.to_uppercase()),
        None => format!("`{ty} {name};` to a uniform block"),
    }
}

fn colors(fragment: &Shader, pass: &PassDeclaration, declared: &Declaration, is_weighted: bool) -> Result<()> {
    if pass.blend == Blend::Weighted && fragment.outputs.len() != 1 + usize::from(is_weighted) {
        return Err(failure!("a weighted pass writes through write_color() of <output.glsl>, and has no other output"));
    }
    // Many programs write no alpha, and show none.
    let shown = PixelFormat::plain(if declared.adapt { 3 } else { 4 }, NumberKind::Float, 2);
    let first = pass.target.as_ref().map(|target| target.format).or(pass.shown_format());
    let formats = [first.unwrap_or(shown)].into_iter().chain(pass.further_targets.iter().map(|target| target.format));
    for (index, format) in formats.enumerate() {
        let least = if index == 0 && (first.is_none() || !declared.adapt) { format.channels() } else { 1 };
        let is_there = |color: &&ColorOutput| declared.adapt || color.location == index as u32;
        let Some(color) = pass.colors.get(index).filter(is_there).filter(|color| color.channels >= least) else {
            return Err(failure!(
                "no vec4 output at location {index}; declare `layout(location = {index}) out vec4 out_color;` and write to it, or name a narrower format"
            ));
        };
        if color.kind != format.output_kind() {
            let fitting = color.integer_format().unwrap_or(PixelFormat::RGBA16F);
            return Err(failure!(
                "{format} does not hold what '{}' writes; use a format such as {fitting}",
                color.name
            ));
        }
    }
    let locations = pass.colors.last().map_or(0, |last| last.location as usize + 1);
    if pass.formats.len() > locations {
        return Err(failure!(
            "it has {} formats for {locations} colour outputs; give one for each",
            pass.formats.len()
        ));
    }
    Ok(())
}

fn program(program: &Program, index: usize, effect: &Effect, is_weighted: bool) -> Result<()> {
    let (pass, declared) = (&effect.passes[index].declared, &effect.declared);
    for [earlier, later] in program.stages().array_windows() {
        if earlier.stage.is_between() || later.stage.is_between() {
            varyings_of_primitives(earlier, later)?;
        } else {
            varyings(earlier, later)?;
        }
    }
    program.topology()?;
    let mut seen: Vec<&Binding> = Vec::new();
    for shader in program.stages() {
        match shader.stage {
            Stage::Vertex => vertex_inputs(shader, pass.geometry).map_err(|error| error.at(&shader.file))?,
            Stage::Fragment => colors(shader, pass, declared, is_weighted).map_err(|error| error.at(&shader.file))?,
            Stage::Compute if pass.target.is_some() && program.first_written_image().is_none() => {
                return Err(failure!(
                    "{}: it writes no storage image, so it has nothing for its `target`; remove that",
                    shader.file
                ));
            }
            Stage::TessControl | Stage::TessEval | Stage::Geometry | Stage::Compute => {}
        }
        constants(shader, &declared.params).map_err(|error| error.at(&shader.file))?;
        if shader.push_constants.is_some() && !declared.adapt {
            return Err(failure!(
                "{}: push constants are unsupported here; put parameters in a uniform block, or set `adapt = true`",
                shader.file
            ));
        }
        shader
            .push_constants
            .iter()
            .try_for_each(|pushed| members(pushed, &declared.params))
            .map_err(|error| error.at(&shader.file))?;
        for binding in &shader.bindings {
            let (set, number) = (binding.set, binding.binding);
            match seen.iter().find(|other| (other.set, other.binding) == (set, number)) {
                Some(&other)
                    if other != binding && (other.name != binding.name || binding.resource.access().is_none()) =>
                {
                    return Err(failure!(
                        "{}: '{}' and '{}' differ, but share set {set}, binding {number}; move one, or make them alike",
                        shader.file,
                        other.name,
                        binding.name
                    ));
                }
                Some(_) => {}
                None => seen.push(binding),
            }
            resource(binding, index, effect).map_err(|error| error.at(&shader.file))?;
        }
    }
    let count = |counts: fn(&Resource) -> bool| -> usize {
        seen.iter().filter(|binding| counts(&binding.resource)).map(|binding| binding.count as usize).sum()
    };
    let textures = count(|found| matches!(found, Resource::Texture { .. }));
    let samplers = count(|found| matches!(found, Resource::Texture { combined: true, .. } | Resource::Sampler { .. }));
    let blocks = count(|found| matches!(found, Resource::Block { .. }));
    // An engine's own shaders may have as many textures as the device takes.
    if (textures.max(samplers) > interface::MAX_TEXTURES && !declared.adapt) || blocks > interface::MAX_BLOCKS {
        let (textures, blocks) = (interface::MAX_TEXTURES, interface::MAX_BLOCKS);
        return Err(failure!(
            "pass '{}' is over the limit of {textures} textures and {blocks} uniform blocks",
            pass.name
        ));
    }
    Ok(())
}

fn vertex_inputs(vertex: &Shader, geometry: Geometry) -> Result<()> {
    for input in &vertex.inputs {
        let supplied = match geometry {
            Geometry::Fullscreen => false,
            _ if input.stream.is_none() => interface::INSTANCE_LOCATIONS.contains(&input.location),
            _ => geometry != Geometry::Generated && input.location < interface::MAX_ATTRIBUTES,
        };
        if !supplied {
            return Err(failure!(
                "nothing supplies the input '{}' at location {} for this geometry; <vertex.glsl> lists the inputs",
                input.name,
                input.location
            ));
        }
        if !matches!(input.ty, ValueType::Float(_)) && !matches!(input.stream, Some(Stream::Joints(_))) {
            let components = input.stream.map_or(4, Stream::components);
            return Err(failure!("the input '{}' is {}; declare it as vec{components}", input.name, input.ty));
        }
    }
    Ok(())
}

fn varyings(vertex: &Shader, fragment: &Shader) -> Result<()> {
    if let Some(output) = vertex.outputs.iter().find(|output| output.location >= interface::MAX_VARYINGS) {
        let (file, most) = (&vertex.file, interface::MAX_VARYINGS);
        return Err(failure!("{file}: not every device has the location of '{}'; keep below {most}", output.name));
    }
    for input in &fragment.inputs {
        let (name, location) = (&input.name, input.location);
        match vertex.outputs.iter().find(|output| output.location == location) {
            // Reflection spells a block's type with its names, which may differ.
            Some(output)
                if output.ty == input.ty
                    || matches!((&output.ty, &input.ty), (ValueType::Other(_), ValueType::Other(_))) => {}
            Some(output) => {
                return Err(failure!(
                    "{}: the input '{name}' at location {location} is {}, but {} writes {} {} there; make the types match",
                    fragment.file,
                    input.ty,
                    vertex.file,
                    output.ty,
                    output.name
                ));
            }
            None => {
                return Err(failure!(
                    "{}: no stage supplies the input '{name}' at location {location}; write it in {}, or remove it",
                    fragment.file,
                    vertex.file
                ));
            }
        }
    }
    Ok(())
}

/// One side has an array with an element for each vertex, so their types are compared without it.
fn varyings_of_primitives(earlier: &Shader, later: &Shader) -> Result<()> {
    let outputs = ports(&earlier.module(), StorageClass::Output);
    let shape =
        |port: &Port| (port.location, port.size, Vec::from_iter(port.fields.iter().map(|field| field.ty.clone())));
    let mut inputs = ports(&later.module(), StorageClass::Input).into_iter().filter(|input| input.is_used);
    match inputs.find(|input| outputs.iter().all(|output| shape(output) != shape(input))) {
        Some(input) => Err(failure!(
            "{}: {} writes nothing of the type and location of the input '{}'; make the two match",
            later.file,
            earlier.file,
            input.label()
        )),
        None => Ok(()),
    }
}

/// A constant that is no parameter keeps the value that the shader gives it.
fn constants(shader: &Shader, params: &[Param]) -> Result<()> {
    for constant in &shader.constants {
        let name = &constant.name;
        if interface::SCENE_CONSTANTS.contains(&name.as_str()) && constant.ty != ValueType::Bool {
            return Err(failure!("normlab sets {name} as a bool; rename your constant"));
        }
        if let Some(param) = params.iter().find(|param| param.is_called(name))
            && !param.specializes
            && (param.choices().is_none() || param.value_type() != constant.ty)
        {
            return Err(failure!(
                "the constant {name} does not fit the parameter '{}'; add {} in its place",
                param.name,
                in_glsl(param)
            ));
        }
    }
    Ok(())
}

fn resource(binding: &Binding, pass: usize, effect: &Effect) -> Result<()> {
    let declared = &effect.declared;
    let name = binding.name.as_str();
    if binding.set >= interface::MAX_SETS || binding.binding > interface::MAX_BINDING {
        let (sets, bindings) = (interface::MAX_SETS - 1, interface::MAX_BINDING);
        return Err(failure!(
            "not every device has the set and binding of '{name}'; use sets 0 to {sets} and bindings 0 to {bindings}"
        ));
    }
    let Resource::Block { size, .. } = binding.resource else { return texture(binding, pass, effect) };
    let (room, remedy) = match binding.source {
        Source::Frame => (interface::FRAME_BYTES, "include <frame.glsl> instead"),
        Source::Material => (interface::MATERIAL_BYTES, "include <material.glsl> instead"),
        _ => (interface::MAX_BLOCK_BYTES, "make it smaller"),
    };
    if size > room {
        return Err(failure!("the block '{name}' has {size} bytes, but only {room} are bound; {remedy}"));
    }
    members(binding, &declared.params)
}

fn texture(binding: &Binding, index: usize, effect: &Effect) -> Result<()> {
    let (pass, declared) = (&effect.passes[index], &effect.declared);
    let name = pass.image_name(binding).to_owned();
    let is_separate = matches!(binding.resource, Resource::Sampler { .. } | Resource::Texture { combined: false, .. });
    if !declared.adapt && (is_separate || binding.count > 1) {
        return Err(failure!(
            "'{name}' is a kind of binding that is unsupported here; use a single sampler2D, or set `adapt = true`"
        ));
    }
    let is_written_here = binding.resource.is_written_image()
        || matches!(binding.resource, Resource::StorageBuffer { .. } | Resource::Sampler { .. });
    let mut known: Vec<String> = effect.passes[..index].iter().flat_map(Pass::written_images).collect();
    let writer = effect.passes[index..].iter().find(|later| later.written_images().contains(&name));
    if is_written_here || writer.is_some_and(|writer| pass.declared.keep || writer.declared.keep) {
        return Ok(());
    } else if pass.written_images().contains(&name) || (writer.is_some() && !known.contains(&name)) {
        return Err(failure!(
            "'{name}' is not drawn before this pass; for feedback from the last frame, give the pass `keep = true`"
        ));
    }
    known.extend(declared.textures.iter().map(|texture| texture.name.clone()));
    if binding.source != Source::Named
        || known.contains(&name)
        || pass.declared.sampler(&binding.name).is_some_and(|sampler| sampler.target.is_none())
    {
        return Ok(());
    }
    known.extend(MapKind::ALL.map(|kind| kind.sampler().to_owned()));
    Err(failure!(
        "nothing supplies the texture '{name}'; add a [[texture]] to effect.toml, or {}",
        suggest(&name, known)
    ))
}

fn members(binding: &Binding, params: &[Param]) -> Result<()> {
    let name = &binding.name;
    for member in binding.param_members().iter().filter(|member| member.built_in.is_none()) {
        let Some(param) = position_of(params, &member.name).map(|index| &params[index]) else {
            return Err(failure!(
                "'{} {}' in the block '{name}' is not a parameter; declare it with [[param]] in effect.toml, \
                 as a float, an int or a vector",
                member.ty,
                member.name
            ));
        };
        let is_derived = Param::from_member(member).is_some_and(|derived| derived.ty == param.ty);
        // A bool in a block is an unsigned integer.
        let is_bool = param.ty == ParamType::Bool && member.ty == ValueType::Uint(1);
        if !(is_derived || is_bool) && (param.choices().is_some() || param.value_type() != member.ty) {
            return Err(failure!(
                "'{} {}' does not fit the parameter '{}'; add {} in its place",
                member.ty,
                member.name,
                param.name,
                in_glsl(param)
            ));
        }
    }
    Ok(())
}

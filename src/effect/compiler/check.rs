//! Finds each mismatch between `effect.toml`, the shaders and what a device guarantees, so that
//! Vulkan never sees one.

use super::declaration::{Blend, Declaration, Geometry, PassDeclaration};
use super::interface::{self, Stream};
use super::param::{Param, ParamType};
use super::reflect::{Binding, Resource, Shader, ValueType};
use super::{Effect, Program};
use crate::error::{Result, failure, suggest};

pub fn effect(effect: &Effect) -> Result<()> {
    let declared = &effect.declared;
    for pass in &effect.passes {
        program(&pass.program, &pass.declared, declared, 1)?;
        pass.bare.iter().try_for_each(|bare| program(bare, &pass.declared, declared, 1))?;
        if let Some(weighted) = &pass.weighted {
            program(weighted, &pass.declared, declared, 2)?;
        }
    }
    if declared.passes.iter().filter(|pass| pass.blend == Blend::Weighted).count() > 1 {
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
        if !in_shader && !sizes_grid(param) && !declared.conditions().any(|condition| condition.param() == Some(index))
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

fn program(program: &Program, pass: &PassDeclaration, declared: &Declaration, outputs: u32) -> Result<()> {
    let Program { vertex, fragment } = program;
    vertex_inputs(vertex, pass.geometry).map_err(|error| error.at(&vertex.file))?;
    varyings(vertex, fragment)?;
    for location in 0..outputs {
        if !fragment.outputs.iter().any(|output| output.location == location && output.ty == ValueType::Float(4)) {
            let remedy = match location {
                0 => "declare `layout(location = 0) out vec4 out_color;` and write to it",
                _ => "a weighted pass writes through write_color() of <output.glsl>",
            };
            return Err(failure!("{}: no vec4 output at location {location}; {remedy}", fragment.file));
        }
    }
    if let Some(extra) = fragment.outputs.iter().find(|output| output.location >= outputs) {
        return Err(failure!("{}: the output '{}' has no picture to go to; remove it", fragment.file, extra.name));
    }
    let mut seen: Vec<&Binding> = Vec::new();
    for shader in program.stages() {
        constants(shader, &declared.params).map_err(|error| error.at(&shader.file))?;
        for binding in &shader.bindings {
            let (set, number) = (binding.set, binding.binding);
            match seen.iter().find(|other| (other.set, other.binding) == (set, number)) {
                Some(&other) if other != binding => {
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
            resource(binding, declared).map_err(|error| error.at(&shader.file))?;
        }
    }
    let textures = seen.iter().filter(|binding| binding.resource == Resource::Texture).count();
    if textures > interface::MAX_TEXTURES || seen.len() - textures > interface::MAX_BLOCKS {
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
            Geometry::Generated => interface::INSTANCE_LOCATIONS.contains(&input.location),
            _ => input.location < interface::INSTANCE_LOCATIONS.end,
        };
        if !supplied {
            return Err(failure!(
                "nothing supplies the input '{}' at location {} for this geometry; <vertex.glsl> lists the inputs",
                input.name,
                input.location
            ));
        }
        if !matches!(input.ty, ValueType::Float(_)) {
            let components = Stream::ALL.get(input.location as usize).map_or(4, |stream| stream.components());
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
            Some(output) if output.ty == input.ty => {}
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

/// A constant that is no parameter keeps the value that the shader gives it.
fn constants(shader: &Shader, params: &[Param]) -> Result<()> {
    for constant in &shader.constants {
        let name = &constant.name;
        if interface::SCENE_CONSTANTS.contains(&name.as_str()) && constant.ty != ValueType::Bool {
            return Err(failure!("normlab sets {name} as a bool; rename your constant"));
        }
        if let Some(param) = params.iter().find(|param| param.is_called(name))
            && (param.choices().is_none() || param.value_type() != constant.ty)
        {
            return Err(failure!(
                "the constant {name} does not fit the parameter '{}'; use {}",
                param.name,
                in_glsl(param)
            ));
        }
    }
    Ok(())
}

fn resource(binding: &Binding, declared: &Declaration) -> Result<()> {
    let name = binding.name.as_str();
    if binding.set >= interface::MAX_SETS || binding.binding > interface::MAX_BINDING {
        let (sets, bindings) = (interface::MAX_SETS - 1, interface::MAX_BINDING);
        return Err(failure!(
            "not every device has the set and binding of '{name}'; use sets 0 to {sets} and bindings 0 to {bindings}"
        ));
    }
    let Resource::Block { size, .. } = binding.resource else {
        let own = declared.textures.iter().map(|texture| texture.name.as_str());
        let known: Vec<&str> = own.chain([interface::ALBEDO_MAP, interface::NORMAL_MAP]).collect();
        if known.contains(&name) {
            return Ok(());
        }
        return Err(failure!(
            "nothing supplies the texture '{name}'; add a [[texture]] to effect.toml, or {}",
            suggest(name, known)
        ));
    };
    let (room, remedy) = match name {
        interface::FRAME_BLOCK => (interface::FRAME_BYTES, "include <frame.glsl> instead"),
        interface::MATERIAL_BLOCK => (interface::MATERIAL_BYTES, "include <material.glsl> instead"),
        _ => (interface::MAX_BLOCK_BYTES, "make it smaller"),
    };
    if size > room {
        return Err(failure!("the block '{name}' has {size} bytes, but only {room} are bound; {remedy}"));
    }
    for member in binding.param_members() {
        let Some(param) = declared.params.iter().find(|param| param.is_called(&member.name)) else {
            return Err(failure!(
                "'{} {}' in the block '{name}' is not a parameter; declare it with [[param]] in effect.toml, \
                 as a float, an int or a vector",
                member.ty,
                member.name
            ));
        };
        if param.choices().is_some() || param.value_type() != member.ty {
            return Err(failure!(
                "'{} {}' does not fit the parameter '{}'; use {}",
                member.ty,
                member.name,
                param.name,
                in_glsl(param)
            ));
        }
    }
    Ok(())
}

//! A stage's inputs and outputs, and the linking of one stage's outputs to the next one's inputs.

use crate::error::{Result, failure};
use crate::shader::conventions::Linking;
use crate::shader::spirv::edits::make_private;
use crate::shader::spirv::primitives::{accesses, is_model, per_vertex};
use crate::shader::spirv::{Decoration, Global, Id, Instruction, Module, Op, StorageClass};
use spirv::ExecutionModel;

#[derive(Debug, Clone)]
pub struct Port {
    pub global: Global,
    /// Of one vertex, where it is an array over a primitive's.
    ty: Id,
    /// A block's is that of its type.
    pub name: String,
    /// HLSL's, in capitals and with its number.
    pub semantic: Option<String>,
    /// `None` for a block whose members have their own.
    pub location: Option<u32>,
    /// How many locations it takes.
    pub size: u32,
    /// Its name and its type in GLSL, or those of each of a block's members.
    pub fields: Vec<Field>,
    pub is_block: bool,
    pub is_used: bool,
}

#[derive(Debug, Clone)]
pub struct Field {
    pub name: String,
    /// `None` unless it is made of floats, and no array.
    pub ty: Option<String>,
}

impl Port {
    pub fn label(&self) -> String {
        match (&self.semantic, self.location) {
            (Some(semantic), _) => format!("{} : {semantic}", self.name),
            (None, Some(location)) if self.name.is_empty() => format!("location {location}"),
            _ => self.name.clone(),
        }
    }

    /// Without the structure or the parameter that it is part of.
    pub fn own_name(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or_default()
    }

    pub fn move_to(&self, module: &mut Module, location: u32) {
        let placed = [Decoration::Location as u32, Decoration::Component as u32];
        module.code.retain(|found| {
            !(found.is(Op::MemberDecorate) && found.operands[0] == self.ty && placed.contains(&found.operands[2]))
        });
        module.decorate(self.global.id, Decoration::Location, &[location]);
    }

    /// Takes it out of the stage's interface.
    pub fn close(&self, module: &mut Module) {
        if self.is_used {
            make_private(module, self.global);
        } else {
            module.edit_interface(|listed| listed.retain(|&id| id != self.global.id));
        }
    }
}

/// In order of location, without the built-in ones.
pub fn ports(module: &Module, class: StorageClass) -> Vec<Port> {
    let (listed, used) = (module.interface(), module.used_variables());
    let type_of = |global: Global| per_vertex(module, global).map_or(global.ty, |(element, _)| element);
    let is_built_in = |global: &Global| {
        let of_member = |found: &Instruction| {
            found.operands[0] == type_of(*global) && found.operands[2] == Decoration::BuiltIn as u32
        };
        module.decoration(global.id, Decoration::BuiltIn).is_some() || module.all(Op::MemberDecorate).any(of_member)
    };
    let port = |global: Global| {
        let own_type = type_of(global);
        let members = module.type_of(own_type).filter(|ty| ty.is(Op::TypeStruct)).map(|ty| &ty.operands[1..]);
        let is_block = members.is_some();
        let is_named_by_type = module.decoration(own_type, Decoration::Block).is_some();
        let name = module.name(if is_named_by_type { own_type } else { global.id }).unwrap_or_default();
        let field = |(&ty, index): (&Id, u32)| Field {
            name: module.member_name(own_type, index).unwrap_or_default(),
            ty: glsl_type(module, ty),
        };
        let semantic = module
            .all(Op::DecorateString)
            .find(|found| found.operands[..2] == [global.id, Decoration::UserSemantic as u32]);
        Port {
            global,
            ty: own_type,
            semantic: semantic.map(|found| numbered(&found.text(2))),
            location: module.decoration(global.id, Decoration::Location).map(|values| values[0]),
            size: locations(module, own_type),
            fields: members.map_or_else(
                || vec![Field { name: name.clone(), ty: glsl_type(module, own_type) }],
                |types| types.iter().zip(0..).map(field).collect(),
            ),
            is_block,
            is_used: used.contains(&global.id),
            name,
        }
    };
    let own = module
        .globals()
        .into_iter()
        .filter(|global| global.class == class && listed.contains(&global.id) && !is_built_in(global));
    let mut ports: Vec<Port> = own.map(port).collect();
    ports.sort_by_key(|port| port.location);
    ports
}

/// `TEXCOORD` and `TEXCOORD0` are one.
fn numbered(semantic: &str) -> String {
    semantic.to_uppercase() + if semantic.ends_with(|c: char| c.is_ascii_digit()) { "" } else { "0" }
}

fn glsl_type(module: &Module, id: Id) -> Option<String> {
    let ty = module.type_of(id)?;
    let inner = || glsl_type(module, ty.operands[1]);
    match ty.op() {
        Op::TypeFloat => Some("float".to_owned()),
        Op::TypeVector => inner().map(|_| format!("vec{}", ty.operands[2])),
        Op::TypeMatrix => inner().map(|column| format!("mat{}x{}", ty.operands[2], &column[3..])),
        _ => None,
    }
}

fn locations(module: &Module, id: Id) -> u32 {
    let Some(ty) = module.type_of(id) else { return 1 };
    match ty.op() {
        Op::TypeMatrix => ty.operands[2],
        Op::TypeArray => locations(module, ty.operands[1]).saturating_mul(module.integer(ty.operands[2]).unwrap_or(1)),
        Op::TypeStruct => {
            ty.operands[1..].iter().fold(0, |sum: u32, &member| sum.saturating_add(locations(module, member)))
        }
        _ => 1,
    }
}

/// Gives each input that is read its output's location, and closes all the rest. Returns the inputs that
/// have no output, which read as zero. `placed` names those that give their own location.
pub fn link(earlier: &mut Module, later: &mut Module, linking: Linking, placed: &[String]) -> Result<Vec<Port>> {
    let (outputs, inputs) = (ports(earlier, StorageClass::Output), ports(later, StorageClass::Input));
    let overlaps = |a: &Port, b: &Port| {
        a.location.zip(b.location).is_none_or(|(first, second)| {
            first < second.saturating_add(b.size) && second < first.saturating_add(a.size)
        })
    };
    let (mut unfed, mut fed): (Vec<Port>, Vec<Id>) = Default::default();
    let mut free: u32 = 0;
    for input in &inputs {
        let is_placed = |port: &Port| placed.iter().any(|name| name == port.own_name());
        let by_place =
            outputs.iter().find(|output| is_placed(output) && is_placed(input) && output.location == input.location);
        let feeding: Vec<&Port> = match linking {
            Linking::Location => outputs.iter().filter(|output| overlaps(output, input)).collect(),
            _ if by_place.is_some() => Vec::from_iter(by_place),
            Linking::Semantic if input.semantic.is_some() => {
                outputs.iter().filter(|output| output.semantic == input.semantic).take(1).collect()
            }
            Linking::Semantic => {
                let by_name = outputs.iter().find(|output| output.own_name() == input.own_name());
                by_name
                    .or_else(|| outputs.iter().find(|output| output.location == input.location))
                    .into_iter()
                    .collect()
            }
            Linking::Name => outputs.iter().filter(|output| output.name == input.name).take(1).collect(),
        };
        match feeding[..] {
            _ if !input.is_used => input.close(later),
            [] if linking == Linking::Location => {
                let (name, location) = (&input.name, input.location.unwrap_or(0));
                return Err(failure!(
                    "no stage supplies the input '{name}' at location {location}; write it in the stage before, or remove it"
                ));
            }
            [] => {
                input.close(later);
                unfed.push(input.clone());
            }
            [output] if linking != Linking::Location => {
                output.move_to(earlier, free);
                input.move_to(later, free);
                free = free.saturating_add(output.size);
            }
            _ => {}
        }
        fed.extend(feeding.iter().filter(|_| input.is_used).map(|output| output.global.id));
    }
    for output in outputs.iter().filter(|output| !fed.contains(&output.global.id)) {
        // The invocations of a patch read each other's outputs.
        let is_shared = is_model(earlier, ExecutionModel::TessellationControl)
            && !accesses(earlier, output.global.id, Op::Load).is_empty();
        if !is_shared {
            output.close(earlier);
        } else if linking != Linking::Location {
            output.move_to(earlier, free);
            free = free.saturating_add(output.size);
        }
    }
    Ok(unfed)
}

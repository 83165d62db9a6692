//! Whether one shader can stand in for another, in a pipeline that was made for the other. Nothing is known of that
//! pipeline but what the original uses, so the replacement may need no more than that.

use std::collections::BTreeMap;

use spirv::{Capability, Decoration, Dim, ExecutionMode, Op, StorageClass};

use super::module::{Global, Id, Module};
use super::{usage, workgroup};

/// A variable, as the pipeline sees it.
struct Port {
    global: Global,
    place: String,
    ty: String,
    /// A block's members, by their offsets.
    members: BTreeMap<u32, String>,
}

fn member_decoration(module: &Module, structure: Id, member: u32, kind: Decoration) -> Option<&[u32]> {
    let found = module.all(Op::MemberDecorate).find(|found| found.operands[..3] == [structure, member, kind as u32]);
    Some(&found?.operands[3..])
}

/// Each with its offset, or else its index.
fn members(module: &Module, structure: Id, types: &[Id]) -> BTreeMap<u32, String> {
    let member = |(&ty, index): (&Id, u32)| {
        let decoration = |kind: Decoration| member_decoration(module, structure, index, kind);
        let mut text = describe(module, ty);
        if let Some([stride]) = decoration(Decoration::MatrixStride) {
            let lines = if decoration(Decoration::RowMajor).is_some() { "rows" } else { "columns" };
            text += &format!(" with {lines} {stride} bytes apart");
        }
        (decoration(Decoration::Offset).map_or(index, |offset| offset[0]), text)
    };
    types.iter().zip(0..).map(member).collect()
}

/// Two types have the same description if they have the same layout.
fn describe(module: &Module, ty: Id) -> String {
    let Some(found) = module.type_of(ty) else { return "unknown".to_owned() };
    let stride = module.decoration(ty, Decoration::ArrayStride).map(|stride| format!(", stride {}", stride[0]));
    let stride = stride.unwrap_or_default();
    match (found.op(), &found.operands[1..]) {
        (Op::TypeFloat, &[32, ..]) => "float".to_owned(),
        (Op::TypeFloat, &[bits, ..]) => format!("float{bits}_t"),
        (Op::TypeInt, &[32, is_signed]) => format!("{}int", if is_signed == 1 { "" } else { "u" }),
        (Op::TypeInt, &[bits, is_signed]) => format!("{}int{bits}_t", if is_signed == 1 { "" } else { "u" }),
        (Op::TypeVector, &[part, count]) => format!("{}{count}", describe(module, part)),
        (Op::TypeMatrix, &[column, count]) => format!("{}x{count}", describe(module, column)),
        (Op::TypeArray, &[part, length]) => {
            format!("{}[{}{stride}]", describe(module, part), module.integer(length).unwrap_or(0))
        }
        (Op::TypeRuntimeArray, &[part]) => format!("{}[any{stride}]", describe(module, part)),
        (Op::TypeStruct, types) => {
            let all = members(module, ty, types).into_iter().map(|(offset, member)| format!("{offset}: {member}"));
            format!("{{{}}}", all.collect::<Vec<String>>().join(", "))
        }
        (Op::TypeSampledImage, &[image]) => format!("{} with its sampler", describe(module, image)),
        (Op::TypeImage, &[texel, dimensions, _, is_arrayed, is_multisampled, sampled, format, ..]) => format!(
            "{}{}{} {} of {}",
            if is_multisampled == 1 { "multisampled " } else { "" },
            Dim::from_u32(dimensions).map_or(String::new(), |dim| format!("{dim:?}").replace("Dim", "")),
            if is_arrayed == 1 { " array" } else { "" },
            if sampled == 2 { "storage image" } else { "texture" },
            match spirv::ImageFormat::from_u32(format).filter(|_| format > 0) {
                Some(format) => format!("{format:?}").to_lowercase(),
                None => describe(module, texel),
            }
        ),
        (op, _) => format!("{op:?}").replace("Type", "").to_lowercase(),
    }
}

/// The inputs and outputs that the entry point lists, and the resources that it uses. Built-in ones are left out.
fn ports(module: &Module) -> Vec<Port> {
    let (used, listed, storage) = (module.used_variables(), module.interface(), module.storage_buffers());
    let port = |global: Global| {
        let number = |kind: Decoration| module.decoration(global.id, kind).map(|values| values[0]);
        let place = match global.class {
            StorageClass::Input | StorageClass::Output if listed.contains(&global.id) => {
                let of_block = || Some(member_decoration(module, global.ty, 0, Decoration::Location)?[0]);
                let side = if global.class == StorageClass::Input { "input" } else { "output" };
                let mut place = format!("the {side} at location {}", number(Decoration::Location).or_else(of_block)?);
                for (kind, word) in [(Decoration::Component, "component"), (Decoration::Index, "index")] {
                    place.extend(number(kind).filter(|&value| value > 0).map(|value| format!(", {word} {value}")));
                }
                place
            }
            _ if !used.contains(&global.id) => return None,
            StorageClass::PushConstant => "the push constant block".to_owned(),
            _ => format!("set {}, binding {}", number(Decoration::DescriptorSet)?, number(Decoration::Binding)?),
        };
        let kind = match global.class {
            _ if storage.iter().any(|buffer| buffer.id == global.id) => "a storage buffer",
            StorageClass::Uniform => "a uniform buffer",
            StorageClass::PushConstant => "a block",
            _ => "",
        };
        Some(match module.type_of(global.ty).filter(|ty| ty.is(Op::TypeStruct) && !kind.is_empty()) {
            Some(block) => {
                Port { global, place, ty: kind.to_owned(), members: members(module, global.ty, &block.operands[1..]) }
            }
            None => {
                let ty = format!("{kind} {}", describe(module, global.ty)).trim().to_owned();
                Port { global, place, ty, members: BTreeMap::new() }
            }
        })
    };
    module.globals().into_iter().filter_map(port).collect()
}

fn port_difference(original: &Module, old: &Port, replacement: &Module, new: &Port) -> Option<String> {
    let place = &new.place;
    if old.ty != new.ty {
        return Some(format!("{place} is {}, and in the program's it is {}", new.ty, old.ty));
    }
    if let Some((offset, member)) = new.members.iter().find(|&(offset, own)| old.members.get(offset) != Some(own)) {
        let theirs = old.members.get(offset).map_or("nothing that starts there", String::as_str);
        return Some(format!("{place} has {member} at byte {offset}, and the program's has {theirs}"));
    }
    let writes = |module: &Module, port: &Port| usage::access(module, port.global.id).writes;
    let is_resource = !matches!(new.global.class, StorageClass::Input | StorageClass::Output);
    (is_resource && writes(replacement, new) && !writes(original, old))
        .then(|| format!("it writes to {place}, which the program's only reads"))
}

/// The capabilities and extensions that a device may lack.
fn features(module: &Module) -> Vec<String> {
    use Capability::*;
    let of_every_device = [
        Matrix,
        Shader,
        InputAttachment,
        Sampled1D,
        Image1D,
        SampledBuffer,
        ImageBuffer,
        ImageQuery,
        DerivativeControl,
        StorageImageExtendedFormats,
    ];
    let capabilities = module.all(Op::Capability).filter_map(|found| match Capability::from_u32(found.operands[0]) {
        Some(known) => (!of_every_device.contains(&known)).then(|| format!("the capability {known:?}")),
        None => Some(format!("the capability {}", found.operands[0])),
    });
    capabilities.chain(module.all(Op::Extension).map(|found| format!("the extension {}", found.text(0)))).collect()
}

/// The execution modes that the neighbouring stages count on.
fn primitives(module: &Module) -> Vec<&[u32]> {
    let range = ExecutionMode::InputPoints as u32..=ExecutionMode::OutputTriangleStrip as u32;
    let modes = module.all(Op::ExecutionMode).map(|mode| &mode.operands[1..]);
    let mut all: Vec<&[u32]> = modes.filter(|mode| range.contains(&mode[0])).collect();
    all.sort();
    all
}

/// Each specialization constant's type, by its number.
fn constants(module: &Module) -> BTreeMap<u32, String> {
    let marks = module.all(Op::Decorate).filter(|found| found.operands[1] == Decoration::SpecId as u32);
    marks
        .filter_map(|mark| Some((mark.operands[2], describe(module, module.constant(mark.operands[0])?.operands[0]))))
        .collect()
}

/// Why the `replacement` does not fit, in words. Each module has one entry point.
pub fn differences(original: &Module, replacement: &Module) -> Vec<String> {
    let (old_ports, new_ports) = (ports(original), ports(replacement));
    let mut found: Vec<String> = Vec::new();
    for new in &new_ports {
        // Several variables may share a binding, and any of them will do.
        let same_place = old_ports.iter().filter(|old| old.place == new.place);
        let faults: Option<Vec<String>> =
            same_place.map(|old| port_difference(original, old, replacement, new)).collect();
        let unused = || format!("it uses {}, and the program's does not", new.place);
        found.extend(faults.map(|faults| faults.into_iter().next().unwrap_or_else(unused)));
    }
    for old in old_ports.iter().filter(|old| old.global.class == StorageClass::Output) {
        if new_ports.iter().all(|new| new.place != old.place) {
            found.push(format!("it lacks {}, which in the program's is {}", old.place, old.ty));
        }
    }
    let known = features(original);
    for feature in features(replacement).into_iter().filter(|feature| !known.contains(feature)) {
        found.push(format!("it needs {feature}, which the program may not have turned on"));
    }
    let known = constants(original);
    for (number, new) in constants(replacement) {
        if let Some(old) = known.get(&number).filter(|old| **old != new) {
            found.push(format!("specialization constant {number} is {new}, and in the program's it is {old}"));
        }
    }
    let [old, new] = [original, replacement].map(|module| workgroup::size(module, |_| None));
    if old != new {
        found.push(format!("its workgroups are {new:?}, and the program dispatches for {old:?}"));
    }
    if primitives(original) != primitives(replacement) {
        found.push("it takes or makes other primitives than the program's".to_owned());
    }
    found
}

//! Changes to a valid SPIR-V module that leave its work as it is.

use spirv::{Capability, ImageFormat};
use std::collections::{HashMap, HashSet};

use super::{Decoration, Global, Id, Instruction, Module, Op, StorageClass, text_words};
use crate::error::{Result, failure};

/// Drops what would need a device extension, and is only there for tools.
pub fn drop_hints(module: &mut Module) -> Result<()> {
    const FOR_TOOLS: [&str; 4] = [
        "SPV_GOOGLE_hlsl_functionality1",
        "SPV_GOOGLE_user_type",
        "SPV_GOOGLE_decorate_string",
        "SPV_KHR_non_semantic_info",
    ];
    const IN_CORE: [&str; 8] = [
        "SPV_EXT_descriptor_indexing",
        "SPV_KHR_16bit_storage",
        "SPV_KHR_8bit_storage",
        "SPV_KHR_vulkan_memory_model",
        "SPV_KHR_storage_buffer_storage_class",
        "SPV_EXT_demote_to_helper_invocation",
        "SPV_KHR_shader_draw_parameters",
        "SPV_KHR_no_integer_wrap_decoration",
    ];
    let is_non_semantic = |import: &&Instruction| import.text(1).starts_with("NonSemantic.");
    let sets: Vec<Id> =
        module.all(Op::ExtInstImport).filter(is_non_semantic).map(|import| import.operands[0]).collect();
    module.code.retain(|found| match found.op() {
        Op::DecorateString | Op::MemberDecorateString | Op::DecorateId => false,
        Op::Extension => !FOR_TOOLS.contains(&found.text(0).as_str()),
        Op::ExtInstImport => !sets.contains(&found.operands[0]),
        Op::ExtInst => !sets.contains(&found.operands[2]),
        _ => true,
    });
    match module.all(Op::Extension).map(|found| found.text(0)).find(|name| !IN_CORE.contains(&name.as_str())) {
        Some(name) => Err(failure!("it needs the unsupported extension {name}; keep to core Vulkan")),
        None => Ok(()),
    }
}

/// Slang leaves the format of its storage images open, and not every device can read such an image. They get the
/// format that normlab creates them with.
pub fn declare_image_formats(module: &mut Module) {
    let reads_formatless = |found: &Instruction| {
        found.is(Op::Capability) && found.operands[0] == Capability::StorageImageReadWithoutFormat as u32
    };
    if !module.code.iter().any(reads_formatless) {
        return;
    }
    if module.all(Op::ImageRead).next().is_some() {
        for index in 0..module.code.len() {
            let mut image = module.code[index].clone();
            let (Op::TypeImage, &[_, number, _, _, _, _, 2, 0]) = (image.op(), &image.operands[..]) else { continue };
            image.operands[7] = match module.type_of(number).and_then(|number| number.operands.get(2)) {
                None => ImageFormat::Rgba32f,
                Some(0) => ImageFormat::Rgba32ui,
                Some(_) => ImageFormat::Rgba32i,
            } as u32;
            // No type may be declared twice.
            if module.all(Op::TypeImage).any(|other| other.operands[1..] == image.operands[1..]) {
                return;
            }
            module.code[index] = image;
        }
    }
    module.code.retain(|found| !reads_formatless(found));
}

/// Gives the resources that it uses the bindings of one set, from the `first` up. So no two stages clash, and no
/// texture shares a binding with its sampler.
pub fn renumber_bindings(module: &mut Module, set: u32, first: u32) {
    let used = module.used_variables();
    let is_resource = |global: &Global| {
        matches!(global.class, StorageClass::Uniform | StorageClass::UniformConstant | StorageClass::StorageBuffer)
    };
    for (global, binding) in
        module.globals().into_iter().filter(|global| is_resource(global) && used.contains(&global.id)).zip(first..)
    {
        module.decorate(global.id, Decoration::DescriptorSet, &[set]);
        module.decorate(global.id, Decoration::Binding, &[binding]);
    }
}

/// A copy for reflection, with no variable that the entry point has no use for.
pub fn without_unused(module: &Module) -> Module {
    let (mut kept, end) = (module.used_variables(), module.first_function());
    kept.extend(module.interface());
    let (mut copy, mut places) = (module.clone(), 0..);
    copy.code
        .retain(|found| places.next() >= Some(end) || !found.is(Op::Variable) || kept.contains(&found.operands[1]));
    copy
}

/// Makes an input or an output an ordinary variable that starts at zero. A driver then drops what only it needed.
pub fn make_private(module: &mut Module, global: Global) {
    let mut pointers: HashSet<Id> = HashSet::from([global.id]);
    let mut old_types: Vec<Id> = Vec::new();
    let is_derived = |found: &Instruction, pointers: &HashSet<Id>| {
        matches!(found.op(), Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject)
            && pointers.contains(&found.operands[2])
    };
    for found in &module.code {
        if is_derived(found, &pointers) {
            pointers.insert(found.operands[1]);
            old_types.push(found.operands[0]);
        }
    }
    let private = StorageClass::Private as u32;
    let mut pointer_types: HashMap<Id, Id> = HashMap::new();
    for old in old_types {
        let pointee = module.type_of(old).map_or(global.ty, |pointer| pointer.operands[2]);
        pointer_types.insert(old, module.declare_type(Op::TypePointer, &[private, pointee]));
    }
    for found in module.code.iter_mut().filter(|found| is_derived(found, &pointers)) {
        found.operands[0] = pointer_types[&found.operands[0]];
    }
    module.code.retain(|found| match found.op() {
        Op::Variable => found.operands[1] != global.id,
        Op::Decorate => found.operands[0] != global.id,
        _ => true,
    });
    let (pointer, zero) =
        (module.declare_type(Op::TypePointer, &[private, global.ty]), module.declare(Op::ConstantNull, global.ty, &[]));
    module.code.insert(module.first_function(), Instruction::new(Op::Variable, &[pointer, global.id, private, zero]));
    if !module.lists(StorageClass::Private) {
        module.edit_interface(|listed| listed.retain(|&id| id != global.id));
    }
}

/// Starts each global, and each local array and structure, at zero. Other locals are seen to in the source.
pub fn zero_variables(module: &mut Module) {
    let mut zeros: HashMap<Id, Id> = HashMap::new();
    let mut index: usize = 0;
    while let Some(found) = module.code.get(index) {
        index += 1;
        let (Op::Variable, &[pointer, _, class]) = (found.op(), &found.operands[..]) else { continue };
        let Some(ty) = module.type_of(pointer).map(|pointer| pointer.operands[2]) else { continue };
        let is_composite = module.type_of(ty).is_some_and(|found| found.is(Op::TypeArray) || found.is(Op::TypeStruct));
        if class == StorageClass::Private as u32 || (class == StorageClass::Function as u32 && is_composite) {
            let zero = *zeros.entry(ty).or_insert_with(|| {
                // A constant is declared before its use, and outside any function.
                let zero = module.new_id();
                module
                    .code
                    .insert(module.first_function().min(index - 1), Instruction::new(Op::ConstantNull, &[ty, zero]));
                index += 1;
                zero
            });
            module.code[index - 1].operands.push(zero);
        }
    }
}

/// The numbers of a constant, in order. `None` if it is not one.
pub fn numbers(module: &Module, constant: Id) -> Option<Vec<f64>> {
    let found = module.constant(constant)?;
    Some(match found.op() {
        Op::ConstantTrue | Op::SpecConstantTrue => vec![1.0],
        Op::ConstantFalse | Op::SpecConstantFalse => vec![0.0],
        Op::ConstantComposite => {
            found.operands[2..].iter().map(|&part| numbers(module, part)).collect::<Option<Vec<Vec<f64>>>>()?.concat()
        }
        Op::Constant | Op::SpecConstant => {
            let (ty, bits) = (module.type_of(found.operands[0])?, found.operands[2]);
            vec![match (ty.op(), ty.operands.get(2)) {
                // By way of its shortest text, so that 0.1 is shown as 0.1.
                (Op::TypeFloat, _) => f32::from_bits(bits).to_string().parse().ok()?,
                (_, Some(1)) => f64::from(bits as i32),
                _ => f64::from(bits),
            }]
        }
        _ => return None,
    })
}

pub fn rename(module: &mut Module, change: impl Fn(&str) -> String) {
    for found in &mut module.code {
        let first = match found.op() {
            Op::Name => 1,
            Op::MemberName => 2,
            _ => continue,
        };
        let name = text_words(&change(&found.text(first)));
        found.operands.splice(first.., name);
    }
}

pub fn name(module: &mut Module, id: Id, name: &str) {
    module.code.retain(|found| !(found.is(Op::Name) && found.operands[0] == id));
    let ends_names =
        |found: &Instruction| matches!(found.op(), Op::ModuleProcessed | Op::Decorate | Op::MemberDecorate);
    let place = module.code.iter().position(ends_names).unwrap_or(0);
    module.code.insert(place, Instruction::new(Op::Name, &[&[id], &text_words(name)[..]].concat()));
}

/// Specialization constants of one number are one value. Each that has no name takes the name and the default of the
/// one in `declared` that has, as `local_size_x_id = 0` does those of `constant_id = 0`.
pub fn share_constants(module: &mut Module, declared: &Module) {
    let numbered = |module: &Module| -> Vec<[u32; 2]> {
        let all = module.all(Op::Decorate).filter(|found| found.operands[1] == Decoration::SpecId as u32);
        all.map(|found| [found.operands[0], found.operands[2]]).collect()
    };
    for [id, number] in numbered(module) {
        let mut twins = numbered(declared).into_iter().filter(|twin| twin[1] == number);
        let named = twins.find_map(|[twin, _]| declared.name(twin).zip(declared.integer(twin)));
        let Some((own_name, default)) = named.filter(|_| module.name(id).is_none()) else { continue };
        name(module, id, &own_name);
        for constant in module.code.iter_mut().filter(|found| found.is(Op::SpecConstant) && found.operands[1] == id) {
            constant.operands[2] = default;
        }
    }
}

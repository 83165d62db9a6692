//! Reads a shader's inputs, outputs and bindings from its SPIR-V.

use spirq::spirv::Dim;
use spirq::ty::{DescriptorType, MatrixAxisOrder, SampledImageType, ScalarType, StructMember, Type};
use spirq::var::Variable;
use spirv::ImageFormat;

use super::{Capability, Decoration, Id, Instruction, Module, Op, usage};
use crate::error::{Result, failure};
use crate::shader::description::{
    Binding, Constant, Member, Resource, Shader, Slot, Source, Stage, TextureShape, ValueType,
};
use crate::shader::interface;
use crate::shader::interface::{MapKind, Stream};
use crate::shader::storage::{BufferLayout, Field, Number, NumberKind, StorageFormat, Texels};

/// A member that has no name is called this, with its number.
pub const NAMELESS: &str = "member";

/// `declared` has all that the source declares, and `running` is what is left of that to run.
pub fn reflect(file: &str, stage: Stage, declared: &Module, running: &Module) -> Result<Shader> {
    check_capabilities(running)?;
    let surviving = variables(running)?;
    let mut shader = Shader {
        file: file.to_owned(),
        stage,
        spirv: running.words(),
        inputs: Vec::new(),
        outputs: Vec::new(),
        bindings: Vec::new(),
        push_constants: None,
        unused_bindings: Vec::new(),
        constants: Vec::new(),
    };
    for variable in variables(declared)? {
        let used = surviving.iter().any(|survivor| place(survivor) == place(&variable));
        let name = variable.name().unwrap_or_default().to_owned();
        match &variable {
            Variable::Input { location, ty, .. } if used => {
                let stream = Stream::of(&name, location.loc()).filter(|_| stage == Stage::Vertex);
                shader.inputs.push(Slot { name, location: location.loc(), ty: value_type(ty), stream });
            }
            Variable::Output { location, ty, .. } if used => {
                shader.outputs.push(Slot { name, location: location.loc(), ty: value_type(ty), stream: None });
            }
            Variable::Descriptor { desc_bind, desc_ty, ty, nbind, .. } => {
                let (set, binding) = desc_bind.into_inner();
                let is_it = |id: &Id| {
                    let has = |kind: Decoration, value: u32| running.decoration(*id, kind) == Some(&[value]);
                    has(Decoration::DescriptorSet, set) && has(Decoration::Binding, binding)
                };
                let id = running.globals().iter().map(|global| global.id).find(is_it).unwrap_or(0);
                match descriptor(&name, desc_ty, ty, *nbind, running, id) {
                    Ok(found) if used => shader.bindings.push(Binding { set, binding, ..found }),
                    Ok(found) => shader.unused_bindings.push(Binding { set, binding, ..found }),
                    Err(error) if used => return Err(error),
                    Err(_) => {}
                }
            }
            Variable::PushConstant { ty, .. } if used => {
                let (size, members) = block(&name, ty)?;
                let resource = Resource::PushConstants { size, members };
                shader.push_constants =
                    Some(Binding { name, set: 0, binding: 0, count: 1, resource, source: Source::Members });
            }
            Variable::SpecConstant { spec_id, ty, .. } => {
                shader.constants.push(Constant { name, id: *spec_id, ty: value_type(ty), used });
            }
            _ => {}
        }
    }
    shader.inputs.sort_by_key(|slot| slot.location);
    shader.outputs.sort_by_key(|slot| slot.location);
    shader.bindings.sort_by_key(|binding| (binding.set, binding.binding));
    shader.constants.sort_by_key(|constant| constant.id);
    shader.constants.dedup_by_key(|constant| constant.id);
    Ok(shader)
}

/// What identifies a variable in both.
fn place(variable: &Variable) -> (std::mem::Discriminant<Variable>, (u32, u32)) {
    let numbers = match variable {
        Variable::Input { location, .. } | Variable::Output { location, .. } => location.into_inner(),
        Variable::Descriptor { desc_bind, .. } => desc_bind.into_inner(),
        Variable::SpecConstant { spec_id, .. } => (*spec_id, 0),
        Variable::PushConstant { .. } => (0, 0),
    };
    (std::mem::discriminant(variable), numbers)
}

fn variables(module: &Module) -> Result<Vec<Variable>> {
    // spirq gives up on some expressions of specialization constants, such as `A && B`, and on what it does
    // not know in a function. No interface depends on either.
    let mut declarations = module.without_bodies();
    // An array's length may be such an expression.
    for found in declarations.code.iter_mut().filter(|found| found.is(Op::SpecConstantOp)) {
        if let Some(value) = module.integer(found.operands[1]) {
            *found = Instruction::new(Op::Constant, &[found.operands[0], found.operands[1], value]);
        }
    }
    let unread = [Op::SpecConstantOp, Op::SpecConstantComposite, Op::Line, Op::NoLine, Op::Undef];
    declarations.code.retain(|found| !unread.contains(&found.op()));
    let entry_points = spirq::ReflectConfig::new()
        .spv(declarations.words())
        .ref_all_rscs(true)
        .reflect()
        .map_err(|error| failure!("cannot read the shader's interface: {error}"))?;
    Ok(entry_points.into_iter().flat_map(|entry_point| entry_point.vars).collect())
}

/// What every device of Vulkan 1.3 has.
pub const EVERYWHERE: [Capability; 8] = [
    Capability::SampledBuffer,
    Capability::ImageBuffer,
    Capability::Matrix,
    Capability::Shader,
    Capability::ImageQuery,
    Capability::DerivativeControl,
    Capability::DemoteToHelperInvocation,
    Capability::StorageImageExtendedFormats,
];

/// Any other capability is for the device to have or to lack.
fn check_capabilities(module: &Module) -> Result<()> {
    match module.all(Op::Capability).any(|found| found.operands[0] == Capability::Sampled1D as u32) {
        true => Err(failure!("a 1D texture is unsupported; use a sampler2D with an image that is one pixel high")),
        false => Ok(()),
    }
}

/// At set 0 and binding 0.
fn descriptor(
    variable: &str,
    kind: &DescriptorType,
    ty: &Type,
    count: u32,
    module: &Module,
    id: Id,
) -> Result<Binding> {
    let mut name = variable.to_owned();
    let unsupported = |what: &str, remedy: &str| failure!("'{variable}' is {what}, which is unsupported; {remedy}");
    let texture = |image: &SampledImageType, combined: bool| {
        let shape = match (image.dim, image.is_array) {
            _ if image.is_multisampled => None,
            (Dim::Dim2D, false) => Some(TextureShape::Flat),
            (Dim::Dim2D, true) => Some(TextureShape::Array),
            (Dim::DimCube, false) => Some(TextureShape::Cube),
            (Dim::DimCube, true) => Some(TextureShape::CubeArray),
            (Dim::Dim3D, false) => Some(TextureShape::Volume),
            _ => None,
        };
        let integers = match image.scalar_ty {
            ScalarType::Integer { is_signed, .. } => {
                let kind = if is_signed { NumberKind::Signed } else { NumberKind::Unsigned };
                Some(StorageFormat { channels: 4, number: Number { kind, bytes: 4 }, is_declared: false })
            }
            _ => None,
        };
        let shape = shape
            .filter(|&shape| integers.is_none() || shape == TextureShape::Flat)
            .ok_or_else(|| unsupported("a multisampled texture, or integers that are not 2D", "use a sampler2D"))?;
        let compares = usage::compares(module, id);
        Result::Ok(Resource::Texture {
            shape,
            combined,
            is_depth: compares || image.is_depth == Some(true),
            compares,
            integers,
        })
    };
    let resource = match (kind, ty) {
        _ if count == 0 => return Err(unsupported("an array of no fixed length", "give it one")),
        (DescriptorType::UniformBuffer(), Type::Struct(structure)) if count == 1 => {
            name = structure.name().unwrap_or(variable).to_owned();
            let (size, members) = block(&name, ty)?;
            Resource::Block { size, members }
        }
        (DescriptorType::CombinedImageSampler(), Type::CombinedImageSampler(sampler)) => {
            texture(&sampler.sampled_image_ty, true)?
        }
        (DescriptorType::SampledImage(), Type::SampledImage(image)) => texture(image, false)?,
        (DescriptorType::Sampler(), _) => Resource::Sampler { compares: usage::compares(module, id) },
        (DescriptorType::StorageBuffer(_), Type::Struct(structure)) if count == 1 => {
            let only_member = structure
                .members
                .first()
                .filter(|_| structure.members.len() == 1)
                .and_then(|member| member.name.as_deref());
            // Compilers give the blocks that they make up such names.
            let is_made_up = |name: &&str| {
                name.is_empty()
                    || name.starts_with(['_', '@'])
                    || name.contains("StructuredBuffer")
                    || name.starts_with("type.")
            };
            let mut aliases: Vec<String> = [Some(variable), structure.name(), only_member]
                .into_iter()
                .flatten()
                .filter(|name| !is_made_up(name))
                .map(str::to_owned)
                .collect();
            aliases.dedup();
            name = if aliases.is_empty() { format!("buffer{id}") } else { aliases.remove(0) };
            let layout =
                buffer_layout(ty).ok_or_else(|| unsupported("a buffer that holds pointers", "keep to numbers"))?;
            Resource::StorageBuffer { layout, access: usage::access(module, id), aliases, texels: None }
        }
        (DescriptorType::UniformTexelBuffer() | DescriptorType::StorageTexelBuffer(_), _) if count == 1 => {
            let format =
                storage_format(module, id).ok_or_else(|| unsupported("a buffer of a packed format", "use floats"))?;
            let texels = Texels { format, is_storage: matches!(kind, DescriptorType::StorageTexelBuffer(_)) };
            let (layout, access) = (texels.layout(), usage::access(module, id));
            Resource::StorageBuffer { layout, access, aliases: Vec::new(), texels: Some(texels) }
        }
        (DescriptorType::StorageImage(_), Type::StorageImage(image)) if count == 1 => {
            let is_plain = image.dim == Dim::Dim2D && !image.is_array && !image.is_multisampled;
            let format = storage_format(module, id).filter(|_| is_plain);
            let format = format.ok_or_else(|| {
                unsupported("a storage image that is not 2D, or has a packed format", "use an image2D")
            })?;
            Resource::StorageImage { format, access: usage::access(module, id) }
        }
        (DescriptorType::InputAttachment(_), _) => {
            return Err(unsupported("an input attachment", "draw to a target, and sample that"));
        }
        _ => return Err(unsupported("a kind of binding", "use a uniform block or a sampler2D")),
    };
    let source = match (&resource, name.as_str()) {
        (Resource::Block { .. }, interface::FRAME_BLOCK) => Source::Frame,
        (Resource::Block { .. }, interface::MATERIAL_BLOCK) => Source::Material,
        (Resource::Block { .. }, _) => Source::Members,
        (Resource::StorageBuffer { .. }, _) => Source::Named,
        _ => MapKind::ALL.into_iter().find(|kind| kind.sampler() == name).map_or(Source::Named, Source::Map),
    };
    Ok(Binding { name, set: 0, binding: 0, count, resource, source })
}

/// One that the shader does not declare has four channels of 32 bits.
fn storage_format(module: &Module, variable: Id) -> Option<StorageFormat> {
    let mut image = module.type_of(module.globals().iter().find(|global| global.id == variable)?.ty)?;
    if image.is(Op::TypeSampledImage) {
        image = module.type_of(image.operands[1])?;
    }
    let (sampled, declared) = (module.type_of(image.operands[1])?, ImageFormat::from_u32(image.operands[7])?);
    // The names run as Rgba8, Rg16f, R32ui and R8Snorm do.
    let name = format!("{declared:?}");
    let (channels, rest) = name.split_at(name.find(char::is_numeric).unwrap_or(0));
    let (bits, ending) = rest.split_at(rest.find(char::is_alphabetic).unwrap_or(rest.len()));
    let kind = match (ending, sampled.operands.get(2)) {
        ("", _) => NumberKind::Unorm,
        ("Snorm", _) => NumberKind::Snorm,
        ("f" | "Unknown", None) => NumberKind::Float,
        ("ui" | "i" | "Unknown", Some(&is_signed)) => {
            if is_signed == 1 {
                NumberKind::Signed
            } else {
                NumberKind::Unsigned
            }
        }
        _ => return None,
    };
    let is_declared = declared != ImageFormat::Unknown;
    let (channels, bits): (usize, u32) = if is_declared { (channels.len(), bits.parse().ok()?) } else { (4, 32) };
    Some(StorageFormat { channels: channels as u32, number: Number { kind, bytes: bits / 8 }, is_declared })
        .filter(|_| bits <= 32)
}

fn buffer_layout(ty: &Type) -> Option<BufferLayout> {
    let repeated = |count: Option<u32>, stride: usize, element: BufferLayout| {
        Some(BufferLayout::Repeated { count, stride: stride.try_into().ok()?, element: Box::new(element) })
    };
    let vector = |scalar: &ScalarType, count: u32| {
        let element = buffer_layout(&Type::Scalar(scalar.clone()))?;
        repeated(Some(count), element.bytes(0) as usize, element)
    };
    match ty {
        Type::Scalar(ScalarType::Float { bits }) => {
            Some(BufferLayout::Number(Number { kind: NumberKind::Float, bytes: bits / 8 }))
        }
        Type::Scalar(ScalarType::Integer { bits, is_signed }) => Some(BufferLayout::Number(Number {
            kind: if *is_signed { NumberKind::Signed } else { NumberKind::Unsigned },
            bytes: bits / 8,
        })),
        Type::Vector(found) => vector(&found.scalar_ty, found.nscalar),
        Type::Matrix(matrix) => {
            let (columns, rows) = (matrix.nvector, matrix.vector_ty.nscalar);
            let (count, length) =
                if matrix.axis_order == Some(MatrixAxisOrder::RowMajor) { (rows, columns) } else { (columns, rows) };
            repeated(Some(count), matrix.stride.unwrap_or(16), vector(&matrix.vector_ty.scalar_ty, length)?)
        }
        Type::Array(array) => repeated(array.nelement, array.stride?, buffer_layout(&array.element_ty)?),
        Type::Struct(structure) => {
            let field = |member: &StructMember| {
                Some(Field { offset: member.offset?.try_into().ok()?, layout: buffer_layout(&member.ty)? })
            };
            structure.members.iter().map(field).collect::<Option<Vec<Field>>>().map(BufferLayout::Fields)
        }
        _ => None,
    }
}

/// Its size in bytes, and its members.
fn block(name: &str, ty: &Type) -> Result<(u32, Vec<Member>)> {
    let mut members: Vec<Member> = Vec::new();
    let whole = Member { name: String::new(), offset: 0, ty: ValueType::Bool, path: Vec::new(), built_in: None };
    let too_large = || {
        failure!("the block '{name}' has over {} bytes, or no fixed size; make it smaller", interface::MAX_BLOCK_BYTES)
    };
    flatten(whole, ty, &mut members).ok_or_else(too_large)?;
    join_columns(&mut members);
    let end = |member: &Member| member.offset + member.ty.offset_of((member.ty.count() as u32).saturating_sub(1)) + 4;
    Ok((members.iter().map(end).max().unwrap_or(4), members))
}

/// `place` says where a value of this type stands. `None` if it reaches past the largest block.
fn flatten(place: Member, ty: &Type, members: &mut Vec<Member>) -> Option<()> {
    let most = interface::MAX_BLOCK_BYTES;
    let inner = |name: String, index: usize, offset: usize| {
        let offset = u32::try_from(offset).ok()?.checked_add(place.offset).filter(|&offset| offset < most)?;
        Some(Member { name, offset, path: [&place.path[..], &[index as u32]].concat(), ..place.clone() })
    };
    match ty {
        Type::Struct(structure) if slang_matrix(ty).is_none() => {
            for (index, member) in structure.members.iter().enumerate() {
                let own = member.name.clone().filter(|name| !name.is_empty()).unwrap_or(format!("{NAMELESS}{index}"));
                let name = if place.name.is_empty() { own } else { format!("{}.{own}", place.name) };
                flatten(inner(name, index, member.offset?)?, &member.ty, members)?;
            }
        }
        Type::Array(array) => {
            for index in 0..array.nelement? as usize {
                flatten(
                    inner(format!("{}[{index}]", place.name), index, index * array.stride?)?,
                    &array.element_ty,
                    members,
                )?;
            }
        }
        _ => members.push(Member { ty: slang_matrix(ty).unwrap_or_else(|| value_type(ty)), ..place }),
    }
    (members.len() <= most as usize).then_some(())
}

/// naga takes a matrix of two rows apart, into `m_col0`, `m_col1` and so on, or `m.col0` in an array.
fn join_columns(members: &mut Vec<Member>) {
    members.dedup_by(|next, matrix| {
        let (name, columns) = match matrix.ty {
            ValueType::Float(2) if let Some(name) = matrix.name.strip_suffix("col0") => {
                (name.trim_end_matches(['_', '.']), 1)
            }
            ValueType::Matrix { columns, rows: 2, stride: 8, .. } => (matrix.name.as_str(), columns),
            _ => return false,
        };
        let ending = next.name.strip_prefix(name).map(|rest| rest.trim_start_matches(['_', '.']));
        let is_next = ending == Some(&format!("col{columns}")) && next.offset == matrix.offset + 8 * columns;
        if is_next {
            matrix.name = if name.is_empty() { format!("{NAMELESS}0") } else { name.to_owned() };
            matrix.ty = ValueType::Matrix { columns: columns + 1, rows: 2, stride: 8, row_major: false };
        }
        is_next
    });
}

/// Slang stores a matrix as a structure around an array of vectors. Its "ColMajor" is SPIR-V's row-major.
fn slang_matrix(ty: &Type) -> Option<ValueType> {
    let Type::Struct(structure) = ty else { return None };
    let name = structure.name().filter(|name| name.starts_with("_MatrixStorage"))?;
    let Type::Array(array) = &structure.members.first()?.ty else { return None };
    let (length, vectors) = (value_type(&array.element_ty).count() as u32, array.nelement?.min(4));
    let (stride, row_major) = (array.stride?.min(64) as u32, name.contains("ColMajor"));
    let (columns, rows) = if row_major { (length, vectors) } else { (vectors, length) };
    (length > 1).then_some(ValueType::Matrix { columns, rows, stride, row_major })
}

fn value_type(ty: &Type) -> ValueType {
    let (scalar, count) = match ty {
        Type::Scalar(scalar) => (scalar, 1),
        Type::Vector(vector) => (&vector.scalar_ty, vector.nscalar),
        Type::Matrix(matrix) => {
            let (stride, row_major) =
                (matrix.stride.unwrap_or(0).min(1 << 16) as u32, matrix.axis_order == Some(MatrixAxisOrder::RowMajor));
            return ValueType::Matrix { columns: matrix.nvector, rows: matrix.vector_ty.nscalar, stride, row_major };
        }
        other => return ValueType::Other(other.to_string()),
    };
    match scalar {
        ScalarType::Float { bits: 32 } => ValueType::Float(count),
        ScalarType::Integer { bits: 32, is_signed: true } => ValueType::Int(count),
        ScalarType::Integer { bits: 32, is_signed: false } => ValueType::Uint(count),
        ScalarType::Boolean if count == 1 => ValueType::Bool,
        _ => ValueType::Other(ty.to_string()),
    }
}

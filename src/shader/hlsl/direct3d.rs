//! Has HLSL act as it does in Direct3D, where a compiler for Vulkan would not.

use crate::error::{Result, failure};
use crate::shader::spirv::writer::Writer;
use crate::shader::spirv::{BuiltIn, Decoration, Id, Instruction, Module, Op};
use crate::shader::text::tokens::{Token, directive, joined, lex, lines, nesting};

pub fn has_16_bit_types(tokens: &[Token]) -> bool {
    tokens.iter().any(|token| ["float16_t", "int16_t", "uint16_t"].iter().any(|ty| token.text.starts_with(ty)))
}

/// Without 16-bit types, `half` is `float`. slangc would give it 16 bits.
pub fn with_wide_halves(tokens: &[Token]) -> Vec<Token> {
    let is_size = |rest: &&str| rest.chars().all(|letter| "1234x".contains(letter)) && *rest != "x";
    let widened = |token: &Token| match token.text.strip_prefix("half").filter(is_size) {
        Some(size) => Token { text: format!("float{size}"), ..token.clone() },
        None => token.clone(),
    };
    tokens.iter().map(widened).collect()
}

/// Writes `#pragma pack_matrix(row_major)` into each matrix of a structure or a `cbuffer` that follows it.
/// The `tokens` have been read from `preprocessed`.
pub fn with_matrix_packing(tokens: &[Token], preprocessed: &str) -> Vec<Token> {
    let all = lex(preprocessed, "");
    let pragmas: Vec<&[Token]> = lines(&all)
        .filter_map(|line| directive(line, "pragma"))
        .filter(|words| words.first().is_some_and(|word| word.is("pack_matrix")))
        .collect();
    let (mut out, mut depth, mut is_in_record): (Vec<Token>, i32, bool) = Default::default();
    for (index, token) in tokens.iter().enumerate() {
        depth += nesting(token);
        if depth == 0 && token.is_any(&["struct", "cbuffer", "tbuffer", "}"]) {
            is_in_record = !token.is("}");
        }
        let is_matrix = token.is("matrix") || matches!(token.text.as_bytes(), [.., b'1'..=b'4', b'x', b'1'..=b'4']);
        let is_member = is_in_record
            && depth == 1
            && tokens[index - 1].is_any(&["{", ";"])
            && tokens.get(index + 2).is_some_and(|after| !after.is("("));
        let last = pragmas.iter().rfind(|words| words[0].offset < token.offset);
        if is_matrix && is_member && last.is_some_and(|words| words.iter().any(|word| word.is("row_major"))) {
            out.extend(token.becomes("row_major"));
        }
        out.push(token.clone());
    }
    out
}

/// Direct3D 9's `VPOS` has whole numbers at the pixels' centres, and its `VFACE` is 1 or −1. Each such parameter
/// becomes a system value, and a variable that is made from that.
pub fn with_system_values(tokens: &[Token]) -> Result<Vec<Token>> {
    let (mut out, mut variables, mut braces): (Vec<Token>, Vec<Token>, i32) = Default::default();
    for token in tokens {
        braces += i32::from(token.is("{")) - i32::from(token.is("}"));
        out.push(token.clone());
        if token.is("{") {
            out.append(&mut variables);
        }
        let [.., ty, name, colon, semantic] = &out[..] else { continue };
        let (ty, name) = (&ty.text, &name.text);
        let (parameter, value) = match semantic.text.to_uppercase().as_str() {
            "VPOS" if colon.is(":") => (
                "float4 pixel_at : SV_Position",
                format!("(pixel_at - float4(0.5, 0.5, 0, 0)).{}", if ty.ends_with('2') { "xy" } else { "xyzw" }),
            ),
            "VFACE" if colon.is(":") => ("bool pixel_faces : SV_IsFrontFace", "pixel_faces ? 1 : -1".to_owned()),
            _ => continue,
        };
        if braces > 0 {
            return Err(failure!(
                "{}: {} is unsupported in a structure; make it a parameter",
                token.place(),
                token.text
            ));
        }
        variables.extend(token.becomes(&format!("{ty} {name} = {value};")));
        out.splice(out.len() - 4.., token.becomes(parameter));
    }
    Ok(out)
}

/// glslang can store to a matrix swizzle, and may crash on reading one. So `m._11_22` becomes `float2(m._11, m._22)`.
pub fn with_safe_swizzles(tokens: &[Token]) -> Vec<Token> {
    let is_swizzle = |token: &Token| {
        let is_element = |part: &str| matches!(part.trim_start_matches('m').as_bytes(), [b'0'..=b'4', b'0'..=b'4']);
        token.text.strip_prefix('_').is_some_and(|rest| rest.contains('_') && rest.split('_').all(is_element))
    };
    let mut out: Vec<Token> = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        out.push(token.clone());
        let is_assigned = match tokens.get(index + 1..index + 3) {
            Some([a, b]) => (a.is("=") && !b.is("=")) || (a.is_any(&["+", "-", "*", "/"]) && b.is("=")),
            _ => true,
        };
        if index > 1 && tokens[index - 1].is(".") && is_swizzle(token) && !is_assigned {
            let operand = out.split_off(start_of_operand(&out));
            let matrix = joined(&operand[..operand.len() - 1]);
            let elements: Vec<String> =
                token.text[1..].split('_').map(|element| format!("{matrix}_{element}")).collect();
            out.extend(token.becomes(&format!("float{}({})", elements.len(), elements.join(", "))));
        }
    }
    out
}

/// Where the last operand starts, as `a.b[i].c` does at `a`.
fn start_of_operand(tokens: &[Token]) -> usize {
    let (mut start, mut depth): (usize, i32) = (tokens.len(), 0);
    while start > 1 {
        start -= 1;
        depth += nesting(&tokens[start]);
        let (token, before) = (&tokens[start], &tokens[start - 1]);
        let is_called = token.is("(") && before.is_word() && !before.is_any(&["return", "else"]);
        if depth == 0 && !token.is_any(&[".", "["]) && !before.is(".") && !is_called {
            break;
        }
    }
    start
}

/// The channels of each `Buffer<float2>` and the like.
pub fn typed_buffers(tokens: &[Token]) -> Vec<(String, u32)> {
    let mut all: Vec<(String, u32)> = Vec::new();
    for [buffer, _, ty, close, name] in tokens.array_windows() {
        if buffer.is_any(&["Buffer", "RWBuffer"]) && close.is(">") {
            let channels = ty.text.chars().last().and_then(|last| last.to_digit(5));
            all.push((name.text.clone(), channels.unwrap_or(1)));
        }
    }
    all
}

/// In a pixel shader, `SV_Position.w` is w, where Vulkan has 1 / w.
pub fn invert_position_w(module: &mut Module) {
    let Some(position) = module.built_in(BuiltIn::FragCoord) else { return };
    let code = module.take_functions();
    let reads_w = |value: Id| {
        code.iter().filter(|user| user.used_values().any(|used| used == value)).any(|user| match user.op() {
            Op::CompositeExtract => user.operands[3] == 3,
            Op::VectorShuffle => user.operands[4..].iter().any(|index| index % 4 == 3),
            _ => true,
        })
    };
    let mut writer = Writer::new(module);
    for found in &code {
        match (found.op(), &found.operands[..]) {
            (Op::Load, &[vector, result, pointer, ..]) if pointer == position && reads_w(result) => {
                let float = writer.module.declare_type(Op::TypeFloat, &[32]);
                let (whole, one) = (writer.value(Op::Load, vector, &[pointer]), writer.constant(float, 1f32.to_bits()));
                let inverse = writer.value(Op::CompositeExtract, float, &[whole, 3]);
                let w = writer.value(Op::FDiv, float, &[one, inverse]);
                writer.act(Op::CompositeInsert, &[vector, result, w, whole, 3]);
            }
            _ => writer.code.push(found.clone()),
        }
    }
    writer.finish();
}

/// Direct3D leaves no gaps in a structured buffer: a `float3` takes 12 bytes.
pub fn pack_structured_buffers(module: &mut Module) {
    for buffer in module.storage_buffers() {
        pack(module, buffer.ty);
    }
}

#[derive(Clone, Copy)]
struct Room {
    bytes: u32,
    /// The size of its widest number.
    alignment: u32,
}

fn pack(module: &mut Module, ty: Id) -> Option<Room> {
    let found = module.type_of(ty)?.clone();
    match (found.op(), &found.operands[1..]) {
        (Op::TypeFloat | Op::TypeInt, &[bits, ..]) => Some(Room { bytes: bits / 8, alignment: bits / 8 }),
        (Op::TypeVector | Op::TypeMatrix, &[part, count]) => {
            pack(module, part).map(|room| Room { bytes: room.bytes * count, ..room })
        }
        (Op::TypeArray | Op::TypeRuntimeArray, &[element, ref length @ ..]) => {
            let room = pack(module, element)?;
            module.decorate(ty, Decoration::ArrayStride, &[room.bytes]);
            let count = length.first().and_then(|&length| module.integer(length)).unwrap_or(0);
            Some(Room { bytes: room.bytes.checked_mul(count)?, ..room })
        }
        (Op::TypeStruct, members) => {
            let mut whole = Room { bytes: 0, alignment: 1 };
            for (&member, index) in members.iter().zip(0..) {
                let room = pack(module, member)?;
                let offset = whole.bytes.next_multiple_of(room.alignment);
                let stride = matrix_stride(module, member, [ty, index]).map(|numbers| numbers * room.alignment);
                for decoration in module.code.iter_mut().filter(|found| is_of_member(found, [ty, index])) {
                    match Decoration::from_u32(decoration.operands[2]) {
                        Some(Decoration::Offset) => decoration.operands[3] = offset,
                        Some(Decoration::MatrixStride) => decoration.operands[3] = stride?,
                        _ => {}
                    }
                }
                whole = Room { bytes: offset.checked_add(room.bytes)?, alignment: whole.alignment.max(room.alignment) };
            }
            Some(Room { bytes: whole.bytes.next_multiple_of(whole.alignment), ..whole })
        }
        _ => None,
    }
}

/// `place` is a structure and the index of a member.
fn is_of_member(found: &Instruction, place: [u32; 2]) -> bool {
    found.is(Op::MemberDecorate) && found.operands[..2] == place
}

/// In numbers, if the member is a matrix or an array of them.
fn matrix_stride(module: &Module, ty: Id, place: [u32; 2]) -> Option<u32> {
    let found = module.type_of(ty)?;
    let is_row_major = || {
        module.code.iter().any(|found| is_of_member(found, place) && found.operands[2] == Decoration::RowMajor as u32)
    };
    match found.op() {
        Op::TypeArray | Op::TypeRuntimeArray => matrix_stride(module, found.operands[1], place),
        Op::TypeMatrix if is_row_major() => Some(found.operands[2]),
        Op::TypeMatrix => Some(module.type_of(found.operands[1])?.operands[2]),
        _ => None,
    }
}

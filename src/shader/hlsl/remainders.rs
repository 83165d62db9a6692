//! glslang gives `%` and `fmod` the sign of the second operand, as GLSL does. In HLSL they have that of the first.
//!
//! The instruction is easily changed, but a remainder of two constants would be gone by then. So an operand is first
//! multiplied by a 1 that the compiler cannot see through, and that product is taken out again afterwards.

use std::collections::HashSet;

use crate::shader::spirv::{Decoration, Id, Instruction, Module, Op};
use crate::shader::text::tokens::{ADDED, Token, lex};

const ONE: &str = "normlab_one";

/// Outside functions, a remainder of integers may have to be a constant, and glslang gets those right.
pub fn hide_operands(tokens: &[Token]) -> Vec<Token> {
    let (mut out, mut braces): (Vec<Token>, i32) = Default::default();
    for (index, token) in tokens.iter().enumerate() {
        braces += i32::from(token.is("{")) - i32::from(token.is("}"));
        let (before, after) = (&tokens[index.saturating_sub(1)], tokens.get(index + 1).unwrap_or(token));
        let follows_float = before.text.contains('.');
        if token.is("%") && !after.is("=") && (braces > 0 || follows_float) {
            out.extend(token.becomes(&format!("* {ONE}")));
        }
        out.push(token.clone());
        if (before.is("%") && token.is("=")) || (before.is("fmod") && token.is("(") && !is_declared(&tokens[..index])) {
            out.extend(token.becomes(&format!("{ONE} *")));
        }
    }
    if out.len() > tokens.len() {
        out.splice(..0, lex(&format!("[[vk::constant_id(2000)]] const int {ONE} = 1;"), ADDED));
    }
    out
}

/// Whether the name that the tokens end with follows a type.
fn is_declared(tokens: &[Token]) -> bool {
    matches!(tokens, [.., ty, _] if ty.is_word() && !ty.is_any(&["return", "else"]))
}

pub fn sign_by_dividend(module: &mut Module) {
    let Some(one) = module.all(Op::Name).find(|name| name.text(1) == ONE).map(|name| name.operands[0]) else { return };
    module.undecorate(one, Decoration::SpecId);
    // It may have been converted to the operand's type.
    let mut ones: HashSet<Id> = HashSet::from([one]);
    for found in &mut module.code {
        let is_one = |id: &Id| ones.contains(id);
        match (found.op(), &found.operands[..]) {
            (Op::SpecConstant, &[_, id, _]) if id == one => found.opcode = Op::Constant as u32,
            (Op::FMod, _) => found.opcode = Op::FRem as u32,
            (Op::SMod, _) => found.opcode = Op::SRem as u32,
            (Op::SpecConstantOp, &[_, _, op, ..]) if op == Op::SMod as u32 => found.operands[2] = Op::SRem as u32,
            (Op::SpecConstantOp, &[_, id, op, a, _]) if op == Op::IAdd as u32 && is_one(&a) => drop(ones.insert(id)),
            (
                Op::ConvertSToF | Op::Bitcast | Op::CompositeConstruct | Op::SpecConstantComposite,
                &[_, id, ref parts @ ..],
            ) if parts.iter().all(is_one) => {
                ones.insert(id);
            }
            (Op::IMul | Op::FMul | Op::VectorTimesScalar, &[ty, id, other, factor]) if is_one(&factor) => {
                *found = Instruction::new(Op::CopyObject, &[ty, id, other])
            }
            (Op::IMul | Op::FMul, &[ty, id, factor, other]) if is_one(&factor) => {
                *found = Instruction::new(Op::CopyObject, &[ty, id, other])
            }
            _ => {}
        }
    }
    let used: HashSet<Id> = module.code[module.first_function()..].iter().flat_map(Instruction::used_values).collect();
    module.code.retain(|found| {
        !found.is(Op::ConvertSToF) || !ones.contains(&found.operands[1]) || used.contains(&found.operands[1])
    });
}

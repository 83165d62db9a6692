//! The blending, culling and depth states of an effect file's pass, as Direct3D 9 and as Direct3D 10 write them.

use crate::shader::states::{Blend, Cull, Depth, PassStates};
use crate::shader::text::tokens::{Token, closing};

/// Of the first pass that compiles `entry`.
pub fn pass_states(tokens: &[Token], entry: &str) -> PassStates {
    let block_after = |start: usize| {
        let open = start + tokens[start..].iter().position(|token| token.is("{"))?;
        Some(&tokens[open..closing(tokens, open)])
    };
    let mut passes = (0..tokens.len()).filter(|&index| tokens[index].is("pass")).filter_map(block_after);
    let Some(pass) = passes.find(|pass| pass.iter().any(|token| token.is(entry))) else { return PassStates::default() };
    // Direct3D 10 keeps the states in blocks, which the pass names.
    let is_used_block = |&index: &usize| {
        tokens[index - 1].is_any(&["BlendState", "RasterizerState", "DepthStencilState"])
            && pass.iter().any(|token| token.is(&tokens[index].text))
    };
    let blocks = (1..tokens.len()).filter(is_used_block).filter_map(block_after);
    let statements: Vec<&[Token]> =
        blocks.chain([pass]).flat_map(|block| block.split(|token| token.is_any(&[";", "{"]))).collect();
    let value = |names: &[&str]| {
        let sets = |statement: &&&[Token]| {
            statement.first().is_some_and(|key| names.contains(&key.text.to_lowercase().as_str()))
        };
        statements.iter().find(sets).and_then(|statement| statement.last()).map(|value| value.text.to_lowercase())
    };
    let is = |names: &[&str], values: &[&str]| value(names).is_some_and(|value| values.contains(&value.as_str()));
    let (on, off) = (&["true", "1"], &["false", "0", "zero"]);
    PassStates {
        blend: match is(&["alphablendenable", "blendenable"], on) {
            true if is(&["destblend"], &["one"]) => Some(Blend::Add),
            true => Some(Blend::Alpha),
            false => None,
        },
        cull: match value(&["cullmode"]).as_deref() {
            Some("none" | "1") => Some(Cull::None),
            Some("cw" | "front" | "2") => Some(Cull::Front),
            Some("ccw" | "back" | "3") => Some(Cull::Back),
            _ => None,
        },
        depth: match is(&["zenable", "depthenable"], off) {
            true => Some(Depth::None),
            false => is(&["zwriteenable", "depthwritemask"], off).then_some(Depth::Test),
        },
    }
}

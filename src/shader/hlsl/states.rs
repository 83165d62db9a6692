//! The blending, culling and depth states of an effect file's pass, and its samplers' states, as Direct3D 9 and as
//! Direct3D 10 write them.

use crate::shader::states::{Blend, Cull, Depth, Filter, PassStates, SamplerState, Wrap};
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
    let blocks: Vec<&[Token]> = blocks.chain([pass]).collect();
    let value = |names: &[&str]| value_in(&blocks, names);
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

/// In small letters, as the `names` are.
fn value_in(blocks: &[&[Token]], names: &[&str]) -> Option<String> {
    let sets =
        |statement: &&[Token]| statement.first().is_some_and(|key| names.contains(&key.text.to_lowercase().as_str()));
    let mut statements = blocks.iter().flat_map(|block| block.split(|token| token.is_any(&[";", "{", "}"])));
    Some(statements.find(sets)?.last()?.text.to_lowercase())
}

/// What a block leaves out has its default: point filtering and wrapping in Direct3D 9, and then linear filtering
/// and clamping.
pub fn sampler_state(name: String, block: &[Token]) -> SamplerState {
    let value = |name: &str| value_in(&[block], &[name]);
    let is_old = block.iter().any(|token| token.is("sampler_state"));
    let wrap = |axis: &str| match value(axis).as_deref() {
        Some("wrap" | "1") => Wrap::Repeat,
        Some("mirror" | "2") => Wrap::Mirror,
        Some("border" | "4") => Wrap::Border,
        None if is_old => Wrap::Repeat,
        _ => Wrap::Clamp,
    };
    let filters: String = ["filter", "minfilter", "magfilter"].into_iter().filter_map(value).collect();
    let filter = match () {
        () if filters.contains("anisotropic") => None,
        () if filters.contains("mag_point") || filters.contains("mip_point") && !filters.contains("linear") => {
            Some(Filter::Nearest)
        }
        () if !is_old => Some(Filter::Mipmap),
        () if !filters.contains("linear") && !filters.contains('2') => Some(Filter::Nearest),
        () if value("mipfilter").is_some_and(|mip| mip != "none" && mip != "0") || value("filter").is_some() => {
            Some(Filter::Mipmap)
        }
        () => Some(Filter::Linear),
    };
    SamplerState { name, filter, wrap: [wrap("addressu"), wrap("addressv")] }
}

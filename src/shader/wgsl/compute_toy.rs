//! What compute.toys declares for a shader.

use std::collections::BTreeSet;

use crate::error::{Result, failure};
use crate::shader::compiled::Hints;
use crate::shader::states::{Filter, SamplerState, Wrap};
use crate::shader::text::source::Text;

const SAMPLERS: [(&str, Filter); 3] =
    [("nearest", Filter::Nearest), ("bilinear", Filter::Linear), ("trilinear", Filter::Mipmap)];

/// Whether it declares this name outside its functions.
fn declares(text: &Text, name: &str) -> bool {
    let mut braces: i32 = 0;
    text.tokens.array_windows().any(|[before, token]| {
        braces += i32::from(token.is("{")) - i32::from(token.is("}"));
        braces == 0 && token.is(name) && before.is_any(&["var", ">", "const", "override", "alias", "fn", "struct"])
    })
}

pub fn is_one(text: &Text) -> bool {
    let draws = text.tokens.array_windows().any(|[a, _, b]| a.is("textureStore") && b.is("screen"));
    draws && !declares(text, "screen")
}

pub fn declarations(text: &Text) -> Result<String> {
    if let Some(token) = text.tokens.iter().find(|token| token.is_any(&["passLoad", "passStore", "pass_in", "#"])) {
        return Err(failure!(
            "{}: the directives and pass buffers of compute.toys are unsupported; use constants, and a storage buffer",
            token.place()
        ));
    }
    let mut all: Vec<(String, String)> = Vec::new();
    for (alias, ty) in [("int", "i32"), ("uint", "u32"), ("float", "f32"), ("bool", "bool")] {
        if alias != ty {
            all.push((alias.to_owned(), format!("alias {alias} = {ty};")));
        }
        for n in 2..=4 {
            all.push((format!("{alias}{n}"), format!("alias {alias}{n} = vec{n}<{ty}>;")));
        }
    }
    for [n, m] in (2..=4).flat_map(|n| (2..=4).map(move |m| [n, m])) {
        all.push((format!("float{n}x{m}"), format!("alias float{n}x{m} = mat{n}x{m}<f32>;")));
    }
    all.push(("keyDown".to_owned(), "fn keyDown(key: u32) -> bool { return false; }".to_owned()));

    // The site's sliders are whichever members of `custom` the shader names.
    let uses = text.tokens.array_windows().filter(|[block, dot, _]| block.is("custom") && dot.is("."));
    let sliders: BTreeSet<String> = uses.map(|[_, _, name]| format!("{}: f32,", name.text)).collect();
    let blocks = [
        ("time", "frame: u32, elapsed: f32, delta: f32".to_owned()),
        ("mouse", "pos: vec2i, click: i32".to_owned()),
        ("custom", sliders.into_iter().collect()),
    ];
    let mut bind = |name: &str, declaration: String| {
        all.push((name.to_owned(), format!("@group(3) @binding({}) {declaration}", all.len())))
    };
    for (name, members) in blocks.into_iter().filter(|(_, members)| !members.is_empty()) {
        bind(name, format!("var<uniform> {name}: toy_{name}; struct toy_{name} {{ {members} }}"));
    }
    bind("screen", "var screen: texture_storage_2d<rgba16float, write>;".to_owned());
    for name in ["channel0", "channel1"] {
        bind(name, format!("var {name}: texture_2d<f32>;"));
    }
    for SamplerState { name, .. } in hints().samplers {
        bind(&name, format!("var {name}: sampler;"));
    }
    let missing = all.iter().filter(|(name, _)| text.mentions(&[name]) && !declares(text, name));
    Ok(missing.map(|(_, declaration)| format!("\n{declaration}")).collect())
}

pub fn hints() -> Hints {
    let mut hints = Hints { stores_linear_light: true, ..Hints::default() };
    hints.semantics =
        [("elapsed", "time"), ("pos", "mouse")].map(|(name, meaning)| (name.into(), meaning.into())).into();
    for (name, filter) in SAMPLERS {
        for (name, wrap) in [(name.to_owned(), Wrap::Clamp), (format!("{name}_repeat"), Wrap::Repeat)] {
            hints.samplers.push(SamplerState { name, filter: Some(filter), wrap: [wrap; 2] });
        }
    }
    hints
}

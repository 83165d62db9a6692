//! Vulkan has no loose uniforms, and no samplers in structures. This moves them to where it has room for them.

use std::collections::HashMap;

use crate::shader::text::renaming::DOT;
use crate::shader::text::syntax::{Declarator, Variables, is_sampler_type, items};
use crate::shader::text::tokens::{Token, closing, joined, split};

/// In front of the name of a variable that holds a uniform's initialiser, for the compiler to work out.
pub const INITIAL: &str = "normlab_initial_";

#[derive(Default)]
pub struct LooseUniforms {
    /// The block's members.
    pub members: Vec<Token>,
    pub initials: Vec<Token>,
    pub booleans: Vec<String>,
}

impl LooseUniforms {
    pub fn add(&mut self, variables: &Variables) {
        let ty = if variables.is_structure() { std::slice::from_ref(variables.type_name()) } else { variables.ty };
        for Declarator { name, suffix, initial } in &variables.declarators {
            let sized = |tokens: &[Token]| {
                joined(tokens).replace("[ ]", "[]").replace("[]", &format!("[{}]", element_count(initial)))
            };
            let (ty, suffix) = (sized(ty), sized(suffix));
            self.members.extend(name.becomes(&format!("{ty} {}{suffix};", name.text)));
            if ty == "bool" {
                self.booleans.push(name.text.clone());
            }
            if !initial.is_empty() {
                self.initials.extend(name.becomes(&format!("{ty} {INITIAL}{}{suffix} =", name.text)));
                self.initials.extend(initial.iter().cloned().chain(name.becomes(";")));
            }
        }
    }
}

/// Of `float[](a, b)` or `{a, b}`.
fn element_count(initial: &[Token]) -> usize {
    let open = initial.iter().position(|token| token.is_any(&["(", "{"]));
    let list = open.and_then(|open| initial.get(open + 1..closing(initial, open))).unwrap_or_default();
    split(list, ",").filter(|element| !element.is_empty()).count()
}

/// Makes `material.diffuse` a sampler of its own, wherever the structure is a uniform or a parameter.
pub fn free_samplers(tokens: &[Token]) -> Vec<Token> {
    // For each structure, its samplers' types and names.
    let mut samplers: HashMap<String, Vec<(String, String)>> = HashMap::new();
    // For each uniform of such a structure, that structure's name.
    let mut owners: Vec<(String, String)> = Vec::new();
    let mut out: Vec<Token> = Vec::new();
    for item in items(tokens) {
        let Some(variables) = Variables::parse(item) else {
            out.extend_from_slice(item);
            continue;
        };
        let (name, mut item) = (variables.type_name(), item.to_vec());
        if let Some(members) = variables.members().filter(|_| variables.is_structure()) {
            let (freed, kept): (Vec<&[Token]>, Vec<&[Token]>) =
                members.into_iter().partition(|member| is_sampler_type(&member[0]));
            for member in freed.iter().copied().filter_map(Variables::parse) {
                let named = member.declarators.iter().map(|found| (joined(member.ty), found.name.text.clone()));
                samplers.entry(name.text.clone()).or_default().extend(named);
            }
            if let Some(open) = item.iter().position(|token| token.is("{")).filter(|_| !freed.is_empty()) {
                // A structure may not be empty.
                let kept = if kept.is_empty() { name.becomes("float unused;") } else { kept.concat() };
                item.splice(open + 1..closing(&item, open), kept);
            }
        }
        out.extend(item);
        for declarator in variables.declarators.iter().filter(|_| variables.has("uniform")) {
            for (ty, member) in samplers.get(&name.text).into_iter().flatten() {
                out.extend(declarator.name.becomes(&format!("uniform {ty} {}{DOT}{member};", declarator.name.text)));
                owners.push((declarator.name.text.clone(), name.text.clone()));
            }
        }
    }
    // A function's parameter stands for the first uniform of its type.
    let owner = |variable: &Token| {
        let is_of =
            |ty: &String| tokens.array_windows().any(|[declared, name]| declared.is(ty) && name.text == variable.text);
        owners.iter().find(|(name, _)| variable.is(name)).or_else(|| owners.iter().find(|(_, ty)| is_of(ty)))
    };
    let mut index: usize = 0;
    while let Some([variable, dot, member]) = out.get(index..index + 3).filter(|_| !owners.is_empty()) {
        let is_sampler = |(_, ty): &&(String, String)| samplers[ty].iter().any(|(_, name)| member.is(name));
        if dot.is(".")
            && let Some((uniform, _)) = owner(variable).filter(is_sampler)
        {
            let freed = variable.becomes(&format!("{uniform}{DOT}{}", member.text));
            out.splice(index..index + 3, freed);
        }
        index += 1;
    }
    out
}

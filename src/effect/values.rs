//! Values files, and the `[defaults]` of an `effect.toml`: settings in which arrays and structures nest.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value as Node;

use super::param::{Basis, ParamType, Value, position_of};
use super::{Effect, raw_block};
use crate::error::{Result, failure};
use crate::input::read_text;
use crate::limits;
use crate::shader::revision::{Key, Sources, Values};

/// JSON if its name says so, and otherwise TOML.
pub fn read(file: &Path) -> Result<Values> {
    let text = read_text(file, limits::EFFECT_FILE_BYTES)?;
    let tree = if file.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json")) {
        serde_json::from_str(&text).map_err(|error| failure!("{error}; write one object of keys and values"))
    } else {
        parse_toml(&text)
    };
    Ok(Values { file: file.to_owned(), tree: tree.map_err(|error| error.at(file.display()))? })
}

/// An error names its line.
pub fn parse_toml<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    // Text that was copied from a web page has no-break spaces, which look like any others.
    let text = text.replace('\u{a0}', " ");
    toml::from_str(&text).map_err(|error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or("");
        failure!("line {}: {}", before.matches('\n').count() + 1, error.message().trim())
    })
}

/// As a spec would have it. `None` for a structure.
fn as_text(node: &Node) -> Option<String> {
    match node {
        Node::String(text) => Some(text.clone()),
        Node::Array(items) => Some(items.iter().map(as_text).collect::<Option<Vec<String>>>()?.join(",")),
        Node::Object(_) => None,
        Node::Null | Node::Bool(_) | Node::Number(_) => Some(node.to_string()),
    }
}

impl Values {
    pub fn path_of(&self, file: &str) -> String {
        self.file.with_file_name("").join(file).display().to_string()
    }

    /// The keys that may be a shader's constants, or such as `blend`. Those must be known before it is compiled.
    pub fn plain_keys(&self) -> BTreeMap<String, String> {
        let mut all: BTreeMap<String, String> = BTreeMap::new();
        for (key, node) in &self.tree {
            let Some(text) = as_text(node) else { continue };
            all.insert(key.clone(), if key == Key::Common.name() { self.path_of(&text) } else { text });
        }
        all
    }
}

/// Makes the `values` the defaults of an effect's parameters. Returns the keys that mean nothing to it.
pub fn apply(values: &Values, effect: &mut Effect, sources: &Sources) -> Result<Vec<String>> {
    let mut walk = Walk { values, effect, unknown: Vec::new() };
    // A block's file comes first, so that one of its members can be set apart.
    let mut entries: Vec<(&String, &Node)> = values.tree.iter().collect();
    entries.sort_by_key(|(key, node)| !(sources.blocks.contains(key) && node.is_string()));
    for (key, node) in entries {
        let is_param = walk.effect.params().iter().any(|param| param.name == *key);
        let done = match node {
            _ if is_param => walk.set(key, node),
            Node::String(file) if sources.blocks.contains(key) => {
                raw_block::fill(walk.effect, key, values.path_of(file).as_ref())
            }
            Node::Object(members) if sources.blocks.contains(key) => walk.set_block(key, members),
            _ if !node.is_object() && sources.settable().any(|name| name == key) => Ok(()),
            _ => walk.set(key, node),
        };
        done.map_err(|error| error.at(values.file.display()))?;
    }
    Ok(walk.unknown)
}

struct Walk<'a> {
    values: &'a Values,
    effect: &'a mut Effect,
    unknown: Vec<String>,
}

impl Walk<'_> {
    /// A member has its block's name in front only where that is needed.
    fn set_block(&mut self, block: &str, members: &serde_json::Map<String, Node>) -> Result<()> {
        for (member, node) in members {
            let whole = format!("{block}.{member}");
            let is_needed = self.effect.params().iter().any(|param| param.name.starts_with(&whole));
            self.set(if is_needed { &whole } else { member }, node)?;
        }
        Ok(())
    }

    fn set(&mut self, key: &str, node: &Node) -> Result<()> {
        let params = &mut self.effect.declared.params;
        let has_elements = node.is_array() && params.iter().any(|param| param.name.starts_with(&format!("{key}[")));
        if let Some((index, text)) = position_of(params, key).zip(as_text(node)).filter(|_| !has_elements) {
            let param = &mut params[index];
            let is_file = matches!(param.ty, ParamType::Texture | ParamType::Buffer) && text != "auto";
            param.default = param.parse(&if is_file { self.values.path_of(&text) } else { text })?;
            if param.default != Value::Auto {
                param.basis = Basis::Given;
            }
            return Ok(());
        }
        match node {
            Node::Object(members) => {
                members.iter().try_for_each(|(name, node)| self.set(&format!("{key}.{name}"), node))
            }
            Node::Array(items) if has_elements => {
                items.iter().enumerate().try_for_each(|(index, item)| self.set(&format!("{key}[{index}]"), item))
            }
            _ => {
                self.unknown.push(key.to_owned());
                Ok(())
            }
        }
    }
}

//! A values file to start from, with what each input holds now.

use std::collections::BTreeMap;

use toml::Value as Node;

use crate::effect::param::{Basis, Param, ParamType, Value};
use crate::effect::{Variant, to_json};

/// In the order in which they are printed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Section {
    Steering,
    Guessed,
    Given,
    Supplied,
}

impl Section {
    fn heading(self) -> &'static str {
        match self {
            Self::Steering => {
                "Guesses that steer a loop or a branch. They decide what runs, so give them real values first."
            }
            Self::Guessed => "Other guesses.",
            Self::Given => "These have a value already.",
            Self::Supplied => "normlab supplies these. Take the # away to give your own.",
        }
    }
}

/// A uniform with all its elements and members.
struct Entry {
    name: String,
    section: Section,
    /// Its place among the guesses that steer.
    urgency: usize,
    /// `None` if it has nothing but what normlab supplies.
    node: Option<Node>,
    is_file: bool,
    is_read: bool,
}

pub fn template(variant: &Variant) -> String {
    let steering = variant.flow().steering_guesses();
    let mut entries: Vec<Entry> = Vec::new();
    let mut places: BTreeMap<&str, usize> = BTreeMap::new();

    for (index, input) in variant.inputs().into_iter().enumerate() {
        let (Param { name, ty, .. }, value) = (input.param, &variant.values[index]);
        let (root, rest) = name.split_at(name.find(['.', '[']).unwrap_or(name.len()));
        let urgency = steering.iter().position(|&own| own == index);
        let section = match input.basis {
            _ if urgency.is_some() => Section::Steering,
            Basis::Guessed(_) => Section::Guessed,
            Basis::Given => Section::Given,
            Basis::KnownByName | Basis::Unread => Section::Supplied,
        };
        let is_file = matches!(ty, ParamType::Texture | ParamType::Buffer);
        // Each pass of a Shadertoy has its own channels, with the pass's name in front.
        let (root, rest) = if is_file && rest.starts_with('.') { (name.as_str(), "") } else { (root, rest) };
        let place = *places.entry(root).or_insert_with(|| {
            entries.push(Entry {
                name: root.to_owned(),
                section,
                urgency: usize::MAX,
                node: None,
                is_file,
                is_read: false,
            });
            entries.len() - 1
        });
        let entry = &mut entries[place];
        (entry.section, entry.urgency) = (entry.section.min(section), entry.urgency.min(urgency.unwrap_or(usize::MAX)));
        entry.is_read |= input.basis != Basis::Unread;
        if *value != Value::Auto || !(rest.is_empty() || is_file) {
            insert(entry.node.get_or_insert(Node::Boolean(false)), rest, leaf(input.param, value));
        }
    }
    entries.retain(|entry| entry.is_read);
    entries.sort_by_key(|entry| (entry.section, entry.urgency));
    let mut text = format!("# Values for {}. Save this, and give it as --values FILE.\n", variant.effect.name);
    text += "# Whatever it sets, even to 0, is no longer a guess. Paths count from this file.\n# \"auto\" leaves a value to normlab.\n";
    for section in entries.chunk_by(|a, b| a.section == b.section) {
        text += &format!("\n# {}\n", section[0].section.heading());
        text.extend(section.iter().map(line));
    }
    text
}

fn leaf(param: &Param, value: &Value) -> Node {
    match value {
        Value::File(path) => std::path::absolute(path).unwrap_or(path.into()).display().to_string().into(),
        _ => Node::try_from(to_json(param, value)).unwrap_or(param.show(value).into()),
    }
}

/// `path` is the rest of a name, such as `[3].color`.
fn insert(node: &mut Node, path: &str, leaf: Node) {
    if let Some((index, rest)) = path.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        let (index, mut items) =
            (index.parse().unwrap_or(0), node.as_array_mut().map(std::mem::take).unwrap_or_default());
        items.resize(items.len().max(index + 1), Node::Table(toml::Table::new()));
        insert(&mut items[index], rest, leaf);
        *node = items.into();
    } else if let Some(rest) = path.strip_prefix('.') {
        let (name, rest) = rest.split_at(rest.find(['.', '[']).unwrap_or(rest.len()));
        let mut members = node.as_table_mut().map(std::mem::take).unwrap_or_default();
        insert(members.entry(name).or_insert(Node::Boolean(false)), rest, leaf);
        *node = members.into();
    } else {
        *node = leaf;
    }
}

fn line(Entry { name, node, is_file, .. }: &Entry) -> String {
    let is_bare = name.chars().all(|letter| letter.is_ascii_alphanumeric() || "_-".contains(letter));
    let key = if is_bare { name.clone() } else { Node::from(name.as_str()).to_string() };
    match node {
        None if *is_file => format!("# {key} = \"FILE\"\n"),
        None => format!("# {key} = \"auto\"\n"),
        Some(Node::Array(items)) if items.iter().any(|item| item.is_table() || item.is_array()) => {
            format!("{key} = [\n{}]\n", items.iter().map(|item| format!("    {item},\n")).collect::<String>())
        }
        Some(node) => format!("{key} = {node}\n"),
    }
}

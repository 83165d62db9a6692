//! Holds the imports in `src` to the map in `docs/architecture.md`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use crate::support::project;

/// A module's or an item's path, without `crate`.
type Route = Vec<String>;

#[derive(Default)]
struct Module {
    /// Every path that it spells out, in `use` lines and elsewhere.
    paths: Vec<Route>,
    /// The paths of its `pub use` lines.
    exports: Vec<Route>,
}

struct Crate(BTreeMap<Route, Module>);

/// The paths in `tokens`. Those in the braces of a `use` line continue `prefix`.
fn paths(tokens: TokenStream, prefix: &[String]) -> Vec<Route> {
    let mut found = Vec::new();
    let mut path = prefix.to_vec();
    let mut colons = 0;
    for token in tokens {
        let continues = colons == 2;
        colons = if token.to_string() == ":" { colons + 1 } else { 0 };
        match token {
            TokenTree::Ident(word) if continues => path.push(word.to_string()),
            TokenTree::Ident(word) => found.push(std::mem::replace(&mut path, [prefix, &[word.to_string()]].concat())),
            TokenTree::Group(group) if continues && group.delimiter() == Delimiter::Brace => {
                found.extend(paths(group.stream(), &std::mem::take(&mut path)))
            }
            TokenTree::Group(group) => found.extend(paths(group.stream(), &[])),
            _ => {}
        }
    }
    found.push(path);
    found.retain(|path| path.len() > prefix.len().max(1));
    found
}

impl Crate {
    fn of(files: impl IntoIterator<Item = (String, String)>) -> Self {
        let module = |(file, text): (String, String)| {
            let parts = file.trim_end_matches(".rs").split(['/', '\\']);
            let route = parts.filter(|part| *part != "mod").map(str::to_owned).collect();
            // Tests may use anything.
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let exported = code.split("\npub use ").skip(1).map(|rest| rest.split(';').next().unwrap());
            let exports = exported.flat_map(|line| paths(line.parse().unwrap(), &[])).collect();
            (route, Module { paths: paths(code.parse().unwrap(), &[]), exports })
        };
        Self(files.into_iter().map(module).collect())
    }

    /// The module that defines what `path` names in the module `from`, behind any `pub use`.
    fn definer(&self, from: &Route, path: &[String]) -> Option<Route> {
        let mut module = from.clone();
        for (index, word) in path.iter().enumerate() {
            let child = [&module[..], std::slice::from_ref(word)].concat();
            match word.as_str() {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                _ if self.0.contains_key(&child) => module = child,
                _ if index == 0 => return None,
                _ => {
                    let export = self
                        .0
                        .get(&module)
                        .and_then(|found| found.exports.iter().find(|path| path.last() == Some(word)));
                    return export.and_then(|path| self.definer(&module, path)).or(Some(module));
                }
            }
        }
        Some(module)
    }

    /// `layers` are the folders from the top down. The files in `src` itself lie under them all.
    fn faults(&self, layers: &[&str]) -> Vec<String> {
        let mut imports: BTreeSet<(Route, Route)> = BTreeSet::new();
        for (from, module) in &self.0 {
            // A line under `#[cfg(test)]` may use the tests' helpers.
            let paths = module.paths.iter().filter(|path| path[1] != "testing");
            let imported = paths.filter_map(|path| self.definer(from, path));
            imports.extend(imported.filter(|to| to != from).map(|to| (from.clone(), to)));
        }
        // What lib.rs exports comes from every layer, so it lies above them all.
        let depth = |route: &Route| match route.first() {
            Some(top) => 1 + layers.iter().position(|layer| layer == top).unwrap_or(layers.len()),
            None => 0,
        };
        let mut faults = Vec::new();
        for (from, to) in &imports {
            let names = format!("{} and {}", from.join("::"), to.join("::"));
            if depth(to) < depth(from) {
                faults.push(format!("points up: {names}"));
            } else if from < to && imports.contains(&(to.clone(), from.clone())) {
                faults.push(format!("import each other: {names}"));
            }
        }
        faults
    }
}

fn source_files(folder: &Path) -> Vec<(String, String)> {
    let mut files = Vec::new();
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files.extend(source_files(&path));
        } else if !["lib.rs", "main.rs", "tests.rs", "testing.rs", "fuzzing.rs"].iter().any(|name| path.ends_with(name))
        {
            let name = path.strip_prefix(project("src")).unwrap().display().to_string();
            files.push((name, std::fs::read_to_string(path).unwrap().replace('\r', "")));
        }
    }
    files
}

#[test]
fn imports_point_down_the_map_and_no_two_files_import_each_other() {
    let map = std::fs::read_to_string(project("docs/architecture.md")).unwrap();
    let layers: Vec<&str> =
        map.lines().filter_map(|line| Some(line.strip_prefix("| [")?.split_once("](../src/")?.0)).collect();
    for folder in project("src").read_dir().unwrap().map(|entry| entry.unwrap()).filter(|entry| entry.path().is_dir()) {
        assert!(layers.contains(&folder.file_name().to_str().unwrap()), "the map lacks {:?}", folder.file_name());
    }
    assert_eq!(Crate::of(source_files(&project("src"))).faults(&layers), [""; 0]);
}

#[test]
fn both_faults_are_found_behind_braces_macros_and_exports() {
    let files = [
        ("high/mod.rs", "mod a; mod b;\npub use a::A;"),
        ("high/a.rs", "use super::{b::{B}, Other};"),
        ("high/b.rs", "use super::A; // use crate::low::Comment;"),
        ("low.rs", "fn f() { format!(\"{}\", crate::high::b::B); }"),
    ];
    assert_eq!(
        Crate::of(files.map(|(file, text)| (file.to_owned(), text.to_owned()))).faults(&["high", "low"]),
        ["import each other: high and high::a", "import each other: high::a and high::b", "points up: low and high::b"]
    );
}

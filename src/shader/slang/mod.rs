//! Slang, through `slangc`. That reads files for itself, so it is given a copy of them as normlab has read them:
//! in UTF-8, with pasted characters mended and constants set.

use std::path::{Component, Path, PathBuf};

use shaderc::ResolvedInclude;

use super::compiled::{Compiled, Hints};
use super::compiler::Compiler;
use super::description::Stage;
use super::external::{ExternalJob, HOW_TO_GET_ONE, Tool};
use super::hlsl::direct3d::typed_buffers;
use super::hlsl::entry::{add_semantics, entry_points, placed_ports};
use super::includes::Included;
use super::text::source::Text;
use super::text::tokens::{Token, without_directives};
use crate::error::{Result, failure};
use crate::output::temporary_unwritable;
use crate::temporary::TemporaryFolder;

pub fn entries(text: &Text, stage: Stage) -> Vec<String> {
    entry_points(&without_directives(&text.tokens), stage)
}

pub fn compile(compiler: &Compiler, text: &Text, stage: Stage) -> Result<Compiled> {
    let file = text.source.resolved_name.clone();
    let slangc = Tool::Slangc
        .find()?
        .ok_or_else(|| failure!("{file}: Slang needs slangc, which was not found; {HOW_TO_GET_ONE}"))?;
    let entry = compiler.choose_entry(&file, stage, &entries(text, stage)).ok_or_else(|| {
        failure!("{file}: it has no {0} shader; put [shader(\"{0}\")] before that function", stage.name())
    })?;
    let included = with_imports(compiler, &text.source);
    included.check_size()?;
    let sources = &included.files;

    let folder = TemporaryFolder::new().map_err(temporary_unwritable)?;
    let root = std::fs::canonicalize(folder.path()).ok().filter(|_| !cfg!(windows)).unwrap_or(folder.path().to_owned());
    let mut copies: Vec<PathBuf> = sources.iter().map(|source| place_under(&root, &source.resolved_name)).collect();
    // slangc goes by the ending, and takes the name for that of a module.
    copies[0].set_file_name("normlab-main.slang");
    for (copy, source) in copies.iter().zip(sources) {
        let write = || {
            std::fs::create_dir_all(copy.parent().unwrap_or(&root)).and_then(|()| std::fs::write(copy, &source.content))
        };
        write().map_err(temporary_unwritable)?;
    }
    let rename = |text: &str| {
        let pairs = copies.iter().zip(sources);
        pairs.fold(text.to_owned(), |text, (copy, source)| replace_path(&text, copy, &source.resolved_name))
    };
    let mut search: Vec<PathBuf> = vec![copies[0].with_file_name("")];
    for folder in &compiler.sources.borrow().preprocessor.include_folders {
        search.push(place_under(&root, &folder.to_string_lossy()));
    }
    let job =
        ExternalJob { file: &copies[0], stage, entry: &entry, search: &search, has_16_bits: false, rename: &rename };
    let mut module = slangc.compile(compiler, &job)?;
    add_semantics(&mut module, &without_directives(&included.tokens), &entry);
    Ok(Compiled {
        stage,
        file,
        module,
        hints: Hints {
            has_loose_uniforms: true,
            placed: placed_ports(&included.tokens),
            channels: typed_buffers(&included.tokens),
            ..Hints::default()
        },
    })
}

/// The file's whole path again under `root`, so that relative includes still lead to their files.
fn place_under(root: &Path, name: &str) -> PathBuf {
    let mut place = root.to_owned();
    for part in std::path::absolute(name).unwrap_or_default().components() {
        match part {
            Component::Normal(name) => place.push(name),
            Component::ParentDir if place != root => drop(place.pop()),
            _ => {}
        }
    }
    place
}

/// On Windows, slangc joins the parts of a path with either slash.
fn replace_path(text: &str, path: &Path, name: &str) -> String {
    let forward = |text: &str| text.replace(std::path::MAIN_SEPARATOR, "/");
    let (mut replaced, path) = (text.to_owned(), forward(&path.to_string_lossy()));
    for (start, _) in forward(text).rmatch_indices(&path) {
        replaced.replace_range(start..start + path.len(), name);
    }
    replaced
}

/// A file is looked for beside the one that names it, then beside the `source`, and then in the include folders.
fn with_imports(compiler: &Compiler, source: &ResolvedInclude) -> Included {
    Included::walk(source, &|current: &ResolvedInclude, line: &[Token]| {
        let folders = [current, source].map(|from| Path::new(&from.resolved_name).parent().unwrap_or(Path::new("")));
        let find = |name: &String| {
            let found = compiler.find(Some(folders[0]), name);
            found.or_else(|_| compiler.find_include(Some(folders[1]), name)).ok()
        };
        imported_files(line).iter().filter_map(find).collect()
    })
}

/// The files that a line may mean: `import a.b_c;` is `a/b_c.slang` or `a/b-c.slang`.
fn imported_files(line: &[Token]) -> Vec<String> {
    let mut files: Vec<String> = Vec::new();
    for statement in line.split(|token| token.is(";")) {
        let Some(keyword) =
            statement.iter().take(2).position(|token| token.is_any(&["include", "import", "__include"]))
        else {
            continue;
        };
        let name: String = statement[keyword + 1..].iter().map(|token| token.text.as_str()).collect();
        match name.strip_prefix(['"', '<']).map(|name| name.trim_end_matches(['"', '>'])) {
            Some(quoted) => files.extend([quoted.to_owned(), format!("{quoted}.slang")]),
            None => files.extend([name.clone(), name.replace('_', "-")].map(|name| name.replace('.', "/") + ".slang")),
        }
    }
    files
}

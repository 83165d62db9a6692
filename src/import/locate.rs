//! Finds the files that a model names, though it was saved on another system.

use std::path::{Path, PathBuf};

use encoding_rs::{BIG5, EUC_KR, GBK, MACINTOSH, SHIFT_JIS, UTF_8, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};

use crate::error::{Result, failure};
use crate::input::record_input;
use crate::scene::Model;
use crate::texture::ImageSource;

/// Tries the path as written, then ever shorter tails of it, in any letter case. What is found is
/// a regular file, and joins the model's `files`.
pub fn locate(beside: &Path, name: &[u8], model: &mut Model) -> Result<PathBuf> {
    let folder = beside.parent().unwrap_or(Path::new(""));
    let spellings = spellings(name);
    let written = &spellings[0];
    if written.contains("://") {
        return Err(failure!("'{written}' is on the network, which normlab never reads; save it beside the model"));
    }
    let found = spellings.iter().find_map(|spelling| search(folder, &spelling.replace('\\', "/")));
    let expected = || folder.join(written.rsplit(['/', '\\']).next().unwrap_or(written));
    record_input(model.files.push_mut(found.clone().unwrap_or_else(expected)));
    found.ok_or_else(|| failure!("'{written}' is missing, or is not a regular file; put it beside the model"))
}

/// A missing texture is a warning.
pub fn locate_texture(beside: &Path, name: &[u8], model: &mut Model) -> Option<ImageSource> {
    let found = locate(beside, name, model);
    found.map(ImageSource::file).map_err(|error| model.warnings.push(format!("the texture {error}"))).ok()
}

/// A model does not say which code page its names are in, but the files beside it do. UTF-8 comes first.
fn spellings(name: &[u8]) -> Vec<String> {
    let code_pages = [UTF_8, WINDOWS_1252, WINDOWS_1251, WINDOWS_1250, SHIFT_JIS, GBK, BIG5, EUC_KR, MACINTOSH];
    let mut spellings: Vec<String> = Vec::new();
    for code_page in code_pages {
        let text = code_page.decode_without_bom_handling(name).0;
        let path = text.trim().trim_matches('"');
        spellings.push(path.strip_prefix("file://").or(path.strip_prefix("file:")).unwrap_or(path).to_owned());
    }
    spellings.dedup();
    spellings
}

fn search(folder: &Path, written: &str) -> Option<PathBuf> {
    const DEEPEST: usize = 16;
    // Two slashes would name another computer on Windows.
    let as_written = Some(folder.join(written)).filter(|path| !written.starts_with("//") && path.is_file());
    let steps: Vec<&str> = written.split('/').filter(|step| !step.is_empty()).collect();
    let name = *steps.last()?;
    let tails = (steps.len().saturating_sub(DEEPEST)..steps.len()).map(|first| steps[first..].to_vec());
    let mut candidates = tails.chain([vec!["textures", name], vec!["..", "textures", name]]);
    as_written.or_else(|| {
        candidates.find_map(|steps| {
            steps.iter().try_fold(folder.to_owned(), |at, step| child(&at, step)).filter(|path| path.is_file())
        })
    })
}

fn child(folder: &Path, name: &str) -> Option<PathBuf> {
    let lower = name.to_lowercase();
    Some(folder.join(name)).filter(|exact| exact.exists()).or_else(|| {
        let names = Path::new(".").join(folder).read_dir().ok()?.flatten().map(|entry| entry.file_name());
        Some(folder.join(names.filter(|name| name.to_string_lossy().to_lowercase() == lower).min()?))
    })
}

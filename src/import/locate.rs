//! Finds the files that a model names, though it was saved on another system.

use std::path::{Path, PathBuf};

use encoding_rs::{BIG5, EUC_KR, GBK, MACINTOSH, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};

use crate::error::{Result, failure};
use crate::scene::Model;
use crate::texture::ImageSource;

/// Tries the path as written, then ever shorter tails of it, in any letter case. What is found is
/// a regular file, and joins the model's `files`.
pub fn locate(beside: &Path, written: &str, model: &mut Model) -> Result<PathBuf> {
    let folder = beside.parent().unwrap_or(Path::new(""));
    let written = written.trim().trim_matches('"');
    let written = written.strip_prefix("file://").or(written.strip_prefix("file:")).unwrap_or(written);
    if written.contains("://") {
        return Err(failure!("'{written}' is on the network, which normlab never reads; save it beside the model"));
    }
    let found = spellings(written).iter().find_map(|spelling| search(folder, &spelling.replace('\\', "/")));
    let expected = || folder.join(written.rsplit(['/', '\\']).next().unwrap_or(written));
    model.files.push(found.clone().unwrap_or_else(expected));
    found.ok_or_else(|| failure!("'{written}' is missing, or is not a regular file; put it beside the model"))
}

/// A missing texture is a warning.
pub fn locate_texture(beside: &Path, written: &str, model: &mut Model) -> Option<ImageSource> {
    let found = locate(beside, written, model);
    found.map(ImageSource::file).map_err(|error| model.warnings.push(format!("the texture {error}"))).ok()
}

/// Text that was not Unicode has been read as Windows-1252. It may have been another code page.
fn spellings(written: &str) -> Vec<String> {
    let mut spellings: Vec<String> = vec![written.to_owned()];
    if let (bytes, _, false) = WINDOWS_1252.encode(written)
        && !written.is_ascii()
    {
        let others = [encoding_rs::UTF_8, WINDOWS_1251, WINDOWS_1250, SHIFT_JIS, GBK, BIG5, EUC_KR, MACINTOSH];
        spellings.extend(others.map(|encoding| encoding.decode_without_bom_handling(&bytes).0.into_owned()));
    }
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

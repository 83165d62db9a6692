//! Which case of one run is which case of another.

use std::cmp::Reverse;
use std::fmt;

use crate::effect::{EffectName, Setting, Spec, catalogue};

/// What two runs must share for their cases to be compared.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Identity {
    /// With one spelling for `fx`, `./fx`, `fx/` and `fx/effect.toml`. `./rim` stays apart from the built-in `rim`.
    spec: Spec,
    /// The model, the size and so on. A model counts by its file name, since two checkouts keep it in different folders.
    pub setting: Vec<String>,
}

impl Identity {
    pub fn new(spec: &str, model: &str, [width, height]: [u32; 2], msaa: u32) -> Self {
        let mut spec = Spec::as_written(spec);
        let plain = path_parts(&spec.name.source).join("/");
        let shadows_built_in = plain != spec.name.source && catalogue::is_built_in(&EffectName::new(&plain));
        spec.name.source = if shadows_built_in { format!("./{plain}") } else { plain };
        let model = model.rsplit(['/', '\\']).next().unwrap_or_default();
        Self { spec, setting: vec![model.to_owned(), format!("{width}x{height}"), format!("msaa {msaa}")] }
    }

    /// `None` unless the two may be one case. Higher is surer.
    fn likeness(&self, other: &Self) -> Option<usize> {
        if self == other {
            return Some(usize::MAX);
        }
        let (own, others) = (&self.spec, &other.spec);
        let is_same_setting =
            |(a, b): (&Setting, &Setting)| a.key == b.key && shared_ending(&a.value, &b.value).is_some();
        let has_built_in = catalogue::is_built_in(&own.name) || catalogue::is_built_in(&others.name);
        let may_match = self.setting == other.setting
            && (!has_built_in || own.name == others.name)
            && own.settings.len() == others.settings.len()
            && own.settings.iter().zip(&others.settings).all(is_same_setting);
        shared_ending(&own.name.source, &others.name.source).filter(|_| may_match)
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}, {}", self.spec, self.setting.join(", "))
    }
}

fn path_parts(path: &str) -> Vec<&str> {
    path.split(['/', '\\']).filter(|part| !["", ".", "effect.toml"].contains(part)).collect()
}

/// A relative path is the end of the absolute one. This gives how many parts the two then share.
fn shared_ending(a: &str, b: &str) -> Option<usize> {
    let [a, b] = [a, b].map(|path| {
        let mut resolved: Vec<&str> = Vec::new();
        for part in path_parts(path) {
            if part == ".." {
                resolved.pop();
            } else {
                resolved.push(part);
            }
        }
        resolved
    });
    (a.ends_with(&b) || b.ends_with(&a)).then(|| a.len().min(b.len()))
}

pub struct Matching {
    /// For each new case, the index of its old one.
    pub old_of_new: Vec<Option<usize>>,
    /// Says so where two cases of different names were matched.
    pub note: Option<String>,
}

impl Matching {
    /// Two runs of one case each are matched whatever the cases' names.
    pub fn new(old: &[Identity], new: &[Identity]) -> Self {
        if let ([before], [after]) = (old, new)
            && before.setting == after.setting
            && before.likeness(after).is_none()
        {
            let note = format!("each run has one case, so {after} is compared with {before}");
            return Self { old_of_new: vec![Some(0)], note: Some(note) };
        }
        let mut candidates: Vec<(Reverse<usize>, usize, usize)> = Vec::new();
        for (new_index, after) in new.iter().enumerate() {
            for (old_index, before) in old.iter().enumerate() {
                candidates.extend(before.likeness(after).map(|likeness| (Reverse(likeness), new_index, old_index)));
            }
        }
        candidates.sort();
        let mut old_of_new: Vec<Option<usize>> = vec![None; new.len()];
        for (_, new_index, old_index) in candidates {
            if old_of_new[new_index].is_none() && !old_of_new.contains(&Some(old_index)) {
                old_of_new[new_index] = Some(old_index);
            }
        }
        Self { old_of_new, note: None }
    }

    /// Those of the `old` cases that no new one matches.
    pub fn only_old<'a, T>(&self, old: &'a [T]) -> impl Iterator<Item = &'a T> {
        old.iter().enumerate().filter(|(index, _)| !self.old_of_new.contains(&Some(*index))).map(|(_, case)| case)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matched(old: &[&str], new: &[&str]) -> Matching {
        let identities =
            |specs: &[&str]| specs.iter().map(|spec| Identity::new(spec, "knot", [8, 8], 1)).collect::<Vec<_>>();
        Matching::new(&identities(old), &identities(new))
    }

    #[test]
    fn a_path_matches_however_it_is_spelt() {
        for (old, new) in [
            ("a.frag", "/home/me/a.frag"),
            (r"C:\fx\a.frag:k=1", "fx/a.frag:k=1"),
            ("../fx/b/../a.frag", "/srv/fx/a.frag"),
            ("fx/effect.toml", "/srv/fx/"),
            ("a.fs:vertex=a.vs:map=w.png", "/x/a.fs:vertex=/x/a.vs:map=/x/w.png"),
        ] {
            assert_eq!(matched(&["flat", old], &[new, "flat"]).old_of_new, [Some(1), Some(0)], "{old}");
        }
    }

    #[test]
    fn other_files_settings_and_built_ins_stay_apart_and_the_longer_ending_wins() {
        for (old, new) in
            [("x/a.frag", "/y/a.frag"), ("a.frag:k=1", "/a.frag:k=2"), ("rim", "./rim"), ("rim", "/x/rim")]
        {
            assert_eq!(matched(&["flat", old], &[new]).old_of_new, [None], "{old}");
        }
        assert_eq!(matched(&["a.frag", "old/a.frag"], &["/p/old/a.frag", "/p/a.frag"]).old_of_new, [Some(1), Some(0)]);
    }

    #[test]
    fn lone_cases_match_with_a_note() {
        assert!(
            matched(&["a.frag"], &["b.frag"])
                .note
                .unwrap()
                .contains("b.frag, knot, 8x8, msaa 1 is compared with a.frag")
        );
        assert_eq!(matched(&["a.frag"], &["/x/a.frag"]).note, None);
    }
}

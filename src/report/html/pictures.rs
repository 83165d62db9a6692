//! Each case beside its truth, with the map of their difference.

use super::parts::{jpeg, text};
use crate::bench::Results;
use crate::report::answer::{Judged, families};

pub fn comparisons(all: &[Results]) -> String {
    let families = all.iter().flat_map(families);
    families
        .flat_map(|family| {
            family.members.iter().filter_map(|member| comparison(member, &family.truth)).collect::<Vec<String>>()
        })
        .collect()
}

/// A hidden checkbox flips the picture, so the page needs no script.
fn comparison(Judged { label, difference, .. }: &Judged, truth: &str) -> Option<String> {
    let pictures = difference.pictures.as_ref()?;
    Some(format!(
        "<h3>{label}</h3><p class='about'>Difference {:.4}. {:.1}% of the covered pixels change, by up to {} levels of 255.</p>\
         <div class='pair'><label class='flip'><input type='checkbox'><span><b>{label}</b>{}</span><span><b>{}</b>{}</span></label>\
         <span><b>error map</b>{}</span></div>\n",
        difference.mean,
        100.0 * difference.changed_share,
        difference.max_levels,
        jpeg(&pictures.case, label)?,
        text(truth),
        jpeg(&pictures.truth, truth)?,
        jpeg(&pictures.map, "error map")?,
        label = text(label),
    ))
}

//! Each case beside its ground truth, with the map of their difference.

use super::parts::{jpeg, text};
use crate::bench::Results;
use crate::quality::difference::Difference;
use crate::report::answer::groups;

pub fn comparisons(all: &[Results]) -> String {
    let groups = all.iter().flat_map(groups);
    groups
        .flat_map(|group| {
            group
                .members
                .iter()
                .filter_map(|member| comparison(&member.label, member.difference, &group.truth))
                .collect::<Vec<String>>()
        })
        .collect()
}

/// A hidden checkbox flips the image, so the page needs no script.
pub fn comparison(label: &str, difference: &Difference, truth: &str) -> Option<String> {
    let images = difference.images.as_ref()?;
    let verdict = if difference.visible { "It is visibly different." } else { "It looks the same." };
    let worst = difference.worst.zip(difference.worst_at).map_or(String::new(), |(worst, [x, y])| {
        format!(" In the worst region, which is framed, at pixel {x}, {y}, it is {worst:.3}.")
    });
    let flicker = difference.flicker.map_or(String::new(), |flicker| format!(" Its flicker is {flicker:.4}."));
    Some(format!(
        "<h3>{label}</h3><p class='about'>{verdict} The mean difference is {:.4}.{worst}{flicker} {:.1}% of the covered pixels change, by up to {} levels of 255.</p>\
         <div class='pair'><label class='flip'><input type='checkbox'><span><b>{label}</b>{}</span><span><b>{}</b>{}</span></label>\
         <span><b>error map</b>{}</span></div>\n",
        difference.mean,
        100.0 * difference.changed_share,
        difference.max_levels,
        jpeg(&images.case, label)?,
        text(truth),
        jpeg(&images.truth, truth)?,
        jpeg(&images.map, "error map")?,
        label = text(label),
    ))
}

//! Gathers cases into comparison groups. The images of a group are all compared with one ground truth.

use crate::effect::{EffectName, Variant, catalogue};
use crate::error::Result;
use crate::render::Case;
use crate::texture::TextureFormat;

#[derive(Clone)]
pub struct GroundTruth {
    pub variant: Variant,
    pub is_supersampled: bool,
    pub texture_format: TextureFormat,
}

impl GroundTruth {
    pub fn name(&self) -> String {
        self.variant.canonical().to_string()
    }
}

#[derive(PartialEq)]
enum GroupKey {
    /// An effect, and which of its `[[ground-truth]]` tables.
    Declared(EffectName, Option<usize>),
    /// Users' shaders that say nothing of a ground truth.
    Undeclared,
}

struct GroupMember {
    group: GroupKey,
    /// The ground truth, if this member were to choose it.
    truth: Variant,
    /// It belongs to another effect than its ground truth.
    is_guest: bool,
    cuts_aliasing: bool,
}

impl GroupMember {
    fn new(variant: &Variant) -> Result<Self> {
        let (effect, declared) = (&variant.effect.name, &variant.effect.declared);
        let index = declared.truths.iter().position(|truth| truth.when.holds(&variant.values));
        let table = index.map(|index| &declared.truths[index]);
        let cuts_aliasing = table.is_some_and(|table| table.supersample.holds(&variant.values));
        if let Some(host) = table.and_then(|table| table.effect.as_ref()) {
            let host = Variant::new(
                catalogue::built_in(host).map_err(|error| error.at(format!("{effect}: [[ground-truth]]")))?,
            );
            let truth = host.with_values_of(variant).best()?;
            return Ok(Self {
                group: GroupKey::Declared(host.effect.name.clone(), None),
                truth,
                is_guest: true,
                cuts_aliasing,
            });
        }
        let is_undeclared = !catalogue::is_built_in(effect) && declared.best.is_empty() && table.is_none();
        Ok(Self {
            group: if is_undeclared { GroupKey::Undeclared } else { GroupKey::Declared(effect.clone(), index) },
            truth: variant.best()?.with_settings(table.map_or(&[], |table| &table.settings))?,
            is_guest: false,
            cuts_aliasing,
        })
    }
}

/// One for each case. `reference_is_named` tells a reference that the user chose from the default one.
pub fn truths(
    cases: &[Case],
    reference: usize,
    reference_is_named: bool,
    for_all: Option<&Variant>,
) -> Result<Vec<GroundTruth>> {
    // Where formats are compared, the files themselves are the ground truth.
    let shared = cases[0].view.texture_format;
    let is_shared = cases.iter().all(|case| case.view.texture_format == shared);
    let texture_format = if is_shared { shared } else { TextureFormat::File };
    if let Some(variant) = for_all {
        return Ok(vec![GroundTruth { variant: variant.clone(), is_supersampled: false, texture_format }; cases.len()]);
    }
    let members: Vec<GroupMember> = cases.iter().map(|case| GroupMember::new(&case.variant)).collect::<Result<_>>()?;
    let truth = |(own, case): (&GroupMember, &Case)| {
        let group = || members.iter().enumerate().filter(|(_, member)| member.group == own.group);
        // What the technique lacks would hide what compressing loses.
        if !is_shared && group().all(|(index, _)| cases[index].variant.canonical() == case.variant.canonical()) {
            return GroundTruth { variant: case.variant.clone(), is_supersampled: false, texture_format };
        }
        let lead =
            group().min_by_key(|&(index, member)| (member.is_guest, index != reference)).map_or(own, |(_, lead)| lead);
        let takes_reference = own.group == GroupKey::Undeclared && (reference_is_named || group().count() == 1);
        GroundTruth {
            variant: if takes_reference { cases[reference].variant.clone() } else { lead.truth.clone() },
            is_supersampled: group().any(|(_, member)| member.cuts_aliasing),
            texture_format,
        }
    };
    Ok(members.iter().zip(cases).map(truth).collect())
}

//! Judges the search's result on moments that it has not seen, and takes back what fails there.

use super::moments::{Judgement, Moments};
use super::plan::Plan;
use super::search::{Kept, Search, edits_of};
use crate::error::Result;
use crate::render::Case;

/// The moments that confirm a result are numbered from here, past all that the search uses.
const FIRST_NEW_MOMENT: u32 = 101;

/// The moments on which the kept edits have been confirmed.
pub struct Confirmed {
    pub large: Moments,
    /// Of those moments, and of more at the search's size.
    pub judgement: Judgement,
}

/// Where a moment fails, the edit at fault is made milder or taken back, and the rest are judged again.
pub fn confirm(search: &mut Search, case: &Case, plan: &Plan) -> Result<Option<Confirmed>> {
    let clock = search.clock;
    let left = || (plan.end - plan.timing).saturating_sub(clock());
    let count = if (search.watch)("confirming") { plan.large_moments(left().mul_f64(0.45)) } else { 2 };
    // The user's own view is among them, since that is the one that they will look at.
    let mut large = Moments::new(case, case.view.size, (FIRST_NEW_MOMENT..).take(count as usize - 1).chain([0]));
    let mut small = Moments::new(case, plan.small_size, (2 * FIRST_NEW_MOMENT..).take(2 * plan.small_moments as usize));
    'again: while let Some(variant) = search.kept.last().map(|last| last.variant.clone()) {
        (search.watch)("confirming");
        let of_small = small.screen(search.judge, &variant, search.limit)?;
        if !of_small.gap.is_within(search.limit) {
            retreat(search, &mut small, of_small.moment, left() > 3 * search.slowest_try + plan.large_moment * count)?;
            continue;
        }
        let mut judgement = Judgement::default();
        for first in (0..large.count()).step_by(2) {
            if first > 0 && left() < plan.large_moment {
                large.truncate(first);
                break;
            }
            let found = large.compare_whole(search.judge, &variant, first..large.count().min(first + 2))?;
            if !found.gap.is_within(search.limit) {
                if left() < plan.large_moment {
                    return Ok(None);
                }
                retreat(
                    search,
                    &mut large,
                    found.moment,
                    left() > 3 * search.slowest_try + plan.large_moment * (count + 2),
                )?;
                continue 'again;
            }
            judgement = judgement.worse(found);
        }
        return Ok(Some(Confirmed {
            large,
            judgement: Judgement { moment: judgement.moment, ..judgement.worse(of_small) },
        }));
    }
    Ok(None)
}

/// Finds the first edit with which this moment fails. With time to compile, the later edits stay.
fn retreat(search: &mut Search, moments: &mut Moments, moment: usize, has_time: bool) -> Result<()> {
    let mut culprit = 0..search.kept.len() - 1;
    while !culprit.is_empty() {
        let middle = (culprit.start + culprit.end) / 2;
        let worst = moments.glance(search.judge, &search.kept[middle].variant, moment)?;
        if worst < search.limit.worst { culprit.start = middle + 1 } else { culprit.end = middle }
    }
    let mut later = search.kept.split_off(culprit.start);
    let faulty = later.remove(0);
    // All later edits were made on the text that an exact one left.
    if faulty.exact.is_some() {
        search.kept.clear();
    }
    if !has_time || faulty.exact.is_some() {
        return Ok(());
    }
    let half = faulty.milder.len().saturating_sub(1) / 2;
    let milder = faulty.milder.get(half).cloned().map(|edit| Kept {
        edit,
        milder: faulty.milder[..half].to_vec(),
        ..faulty.clone()
    });
    // Each is timed again, since its gain was measured on top of the edit that has gone.
    for mut kept in milder.into_iter().chain(later) {
        let Ok(variant) = search.original.edited(&[edits_of(&search.kept), vec![&kept.edit]].concat()) else {
            continue;
        };

        kept.gap = search.small.screen(search.judge, &variant, search.limit)?.gap;
        if let Some(gain) = search.gain(&variant)?.filter(|_| kept.gap.is_within(search.limit)) {
            search.kept.push(Kept { gain, variant, ..kept });
        }
    }
    Ok(())
}

//! Several runs, side by side.

use crate::bench::Results;

/// One unique name a run: its device, numbered if that comes twice.
pub fn run_names(all: &[Results]) -> Vec<String> {
    let name =
        |(index, run): (usize, &Results)| match all.iter().filter(|other| other.device.name == run.device.name).count()
        {
            1 => run.device.name.clone(),
            _ => format!("{}, run {}", run.device.name, index + 1),
        };
    all.iter().enumerate().map(name).collect()
}

/// A row for each case of any run: its label, and its index in each run that has it.
pub fn side_by_side(all: &[Results]) -> Vec<(String, Vec<Option<usize>>)> {
    let mut rows: Vec<(&crate::bench::results::CaseResult, Vec<Option<usize>>)> = Vec::new();
    for (run, results) in all.iter().enumerate() {
        for (index, case) in results.cases.iter().enumerate() {
            let found =
                rows.iter().position(|(first, places)| places[run].is_none() && first.identity() == case.identity());
            let row = found.unwrap_or_else(|| {
                rows.push((case, vec![None; all.len()]));
                rows.len() - 1
            });
            rows[row].1[run] = Some(index);
        }
    }
    let labels = crate::bench::results::labels(&rows.iter().map(|(case, _)| *case).collect::<Vec<_>>());
    labels.into_iter().zip(rows.into_iter().map(|(_, places)| places)).collect()
}

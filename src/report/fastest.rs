//! The end of a benchmark's output: which case is the fastest, and by how much.

use super::units::{self, time};
use crate::bench::Results;
use crate::bench::results::CaseResult;
use crate::render::{GRID, NO_MODEL};
use crate::stats::Verdict;

struct Contender<'a> {
    label: String,
    case: &'a CaseResult,
    median_ns: f64,
}

/// A sentence that names the fastest case, and a line for each case that it is set against.
pub struct Ranking {
    pub fastest: String,
    pub others: Vec<String>,
}

/// One ranking for each set of cases that draw the same geometry at the same size. Where no two cases do, all
/// are ranked together, and each line says what else differs.
pub fn rankings(results: &Results) -> Vec<Ranking> {
    let mut sets: Vec<Vec<Contender>> = Vec::new();
    for (case, label) in results.cases.iter().zip(results.labels()) {
        let Some(median_ns) = case.gpu_ns.median.filter(|_| case.incomplete.is_none()) else { continue };
        let timed = Contender { label, case, median_ns };
        match sets.iter_mut().find(|set| set[0].case.has_geometry_of(case) && set[0].case.size == case.size) {
            Some(set) => set.push(timed),
            None => sets.push(vec![timed]),
        }
    }
    if sets.iter().all(|set| set.len() == 1) {
        sets = vec![sets.into_iter().flatten().collect()];
    }
    let is_divided = sets.len() > 1;
    sets.into_iter().filter(|set| set.len() > 1).map(|set| ranking(set, is_divided)).collect()
}

fn ranking(mut set: Vec<Contender>, names_geometry: bool) -> Ranking {
    /// Of a long list, the nearest rivals and the slowest case are shown.
    const MOST_RIVALS: usize = 4;
    // By ratios, which are taken round by round, and so are surer than the medians.
    let first = set[0].case;
    let ratio = |contender: &Contender| contender.case.over(first).ratio.unwrap_or(f64::INFINITY);
    set.sort_by(|a, b| ratio(a).total_cmp(&ratio(b)));
    let Contender { label, case, median_ns } = &set[0];
    let among = if names_geometry { format!(" of those that draw {}", geometry(case)) } else { String::new() };
    let mut others: Vec<String> = set[1..].iter().map(|other| margin(case, other)).collect();
    if others.len() > MOST_RIVALS + 2 {
        let between = MOST_RIVALS..others.len() - 1;
        others.splice(between.clone(), [format!("faster than {} more cases, and", between.len())]);
    }
    Ranking { fastest: format!("{label} is the fastest{among}, at {}. It is", time(*median_ns)), others }
}

fn margin(fastest: &CaseResult, other: &Contender) -> String {
    let (ratio, label) = (other.case.over(fastest), &other.label);
    let caveat = match other.case.has_geometry_of(fastest) {
        true => String::new(),
        false => format!(", which draws other geometry: {}", geometry(other.case)),
    };
    let figure = units::ratio(&ratio);
    match ratio.verdict {
        Verdict::Slower => format!("{figure} as fast as {label}{caveat}"),
        Verdict::Same => format!("{figure} as fast as {label}{caveat}, so the two are the same"),
        _ => format!("{figure} as fast as {label}{caveat}, which may be chance"),
    }
}

/// What a case draws, in words.
pub fn geometry(case: &CaseResult) -> String {
    let triangles = units::count(case.triangles);
    match case.model.as_str() {
        NO_MODEL => "the full screen".to_owned(),
        GRID => format!("a grid of {triangles} triangles"),
        model => format!("{model} with {triangles} triangles"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::results::Times;

    fn results(cases: &[(&str, &str, f64)]) -> Results {
        let case = |&(name, model, time): &(&str, &str, f64)| CaseResult {
            name: name.to_owned(),
            model: model.to_owned(),
            triangles: 12,
            gpu_ns: Times::new(&[Some(time); 20]),
            ..Default::default()
        };
        Results { cases: cases.iter().map(case).collect(), ..Default::default() }
    }

    #[test]
    fn the_fastest_is_set_against_the_others_on_its_own_geometry() {
        let found = rankings(&results(&[("a", "cube", 3e3), ("s", GRID, 1.0), ("b", "cube", 1e3), ("c", "cube", 1e3)]));
        assert_eq!(found.len(), 1);
        assert_eq!(found[0].fastest, "b is the fastest of those that draw cube with 12 triangles, at 1.00 µs. It is");
        assert!(found[0].others[0].ends_with("as fast as c, so the two are the same"));
        assert!(found[0].others[1].starts_with("3.000x"));
    }

    #[test]
    fn a_ratio_across_geometries_says_so() {
        let found = rankings(&results(&[("flat", "cube", 1e3), ("surface", GRID, 2e3)]));
        assert!(found[0].others[0].ends_with("surface, which draws other geometry: a grid of 12 triangles"));
    }
}

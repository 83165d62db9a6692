//! How much of a frame's work each piece of the source stands for, by the counts of a profile. It only decides
//! the order in which edits are tried.

use std::collections::HashMap;
use std::ops::Range;

use super::outline::Outline;
use crate::profile::results::CaseProfile;

/// For each outline, the share of each of its tokens. The name in a call has that call's share of the function.
pub struct Weights(Vec<Vec<f64>>);

struct CallSite<'a> {
    outline: usize,
    token: usize,
    caller: &'a str,
    callee: &'a str,
    /// A guess at how often it runs for each run of its caller.
    repeats: f64,
}

impl Weights {
    pub fn new(outlines: &[Outline], profile: &CaseProfile) -> Self {
        /// No real chain of calls is deeper, and none is recursive.
        const DEEPEST: usize = 12;
        let own: Vec<Vec<f64>> = outlines.iter().map(|outline| own_shares(outline, profile)).collect();
        let sites = call_sites(outlines);
        let mut runs: HashMap<&str, f64> = HashMap::new();
        let runs_of = |runs: &HashMap<&str, f64>, site: &CallSite| site.repeats * runs.get(site.caller).unwrap_or(&1.0);
        for _ in 0..DEEPEST {
            let mut next: HashMap<&str, f64> = HashMap::new();
            sites.iter().for_each(|site| *next.entry(site.callee).or_default() += runs_of(&runs, site));
            runs = next;
        }
        let mut shares = own.clone();
        for _ in 0..DEEPEST {
            let mut whole: HashMap<&str, f64> = HashMap::new();
            for (outline, shares) in outlines.iter().zip(&shares) {
                for function in &outline.functions {
                    *whole.entry(&function.name.text).or_default() += shares[function.body.clone()].iter().sum::<f64>();
                }
            }
            for site in &sites {
                let of_callee = whole[site.callee] * runs_of(&runs, site) / runs[site.callee];
                shares[site.outline][site.token] = own[site.outline][site.token] + of_callee;
            }
        }
        Self(shares)
    }

    pub fn of(&self, outline: usize, tokens: &Range<usize>) -> f64 {
        self.0[outline][tokens.clone()].iter().sum::<f64>().min(1.0)
    }
}

/// Each line's share, spread over its operators and calls.
fn own_shares(outline: &Outline, profile: &CaseProfile) -> Vec<f64> {
    let total = profile.effort().max(1) as f64;
    let mut of_lines: HashMap<u32, f64> = HashMap::new();
    for line in profile.lines().filter(|line| line.file == outline.file) {
        *of_lines.entry(line.line).or_default() += line.effort as f64 / total;
    }
    let size = |index: usize| match &outline.tokens[index].text {
        _ if outline.is_call(index) => 4.0,
        text if "+-*/".contains(text.as_str()) => 1.0,
        _ => 0.01,
    };
    let mut sizes: HashMap<u32, f64> = HashMap::new();
    outline.tokens.iter().enumerate().for_each(|(index, token)| *sizes.entry(token.line).or_default() += size(index));
    let share = |(index, line): (usize, u32)| of_lines.get(&line).unwrap_or(&0.0) * size(index) / sizes[&line];
    outline.tokens.iter().map(|token| token.line).enumerate().map(share).collect()
}

fn call_sites(outlines: &[Outline]) -> Vec<CallSite<'_>> {
    const USUAL_TURNS: f64 = 12.0;
    let is_defined =
        |name: &str| outlines.iter().flat_map(|outline| &outline.functions).any(|function| function.name.is(name));
    let mut sites: Vec<CallSite> = Vec::new();
    for (index, outline) in outlines.iter().enumerate() {
        for function in &outline.functions {
            for token in function.body.clone().filter(|&token| outline.is_call(token)) {
                let (caller, callee) = (function.name.text.as_str(), outline.tokens[token].text.as_str());
                let depth = outline.loops.iter().filter(|found| found.whole.contains(&token)).count();
                if caller != callee && is_defined(callee) {
                    sites.push(CallSite {
                        outline: index,
                        token,
                        caller,
                        callee,
                        repeats: USUAL_TURNS.powi(depth.min(4) as i32),
                    });
                }
            }
        }
    }
    sites
}

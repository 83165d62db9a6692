//! The warnings that follow from a variant's guessed inputs.

use std::collections::HashSet;

use super::Variant;
use super::input::Input;
use super::param::{Basis, Guess, Param};

impl Variant {
    pub(crate) fn has_guesses(&self) -> bool {
        self.inputs().iter().any(|input| matches!(input.basis, Basis::Guessed(_)))
    }

    /// The guesses that steer a loop come first, and then those that steer a branch.
    fn inputs_by_urgency(&self) -> Vec<Input<'_>> {
        let steering = if self.has_guesses() { self.flow().steering_guesses() } else { Vec::new() };
        let mut inputs: Vec<(usize, Input)> = self.inputs().into_iter().enumerate().collect();
        inputs.sort_by_key(|(index, _)| steering.iter().position(|own| own == index).unwrap_or(usize::MAX));
        inputs.into_iter().map(|(_, input)| input).collect()
    }

    /// What a user should know before trusting its image or its time.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let (mut zeros, mut by_name): (Vec<&str>, Vec<&str>) = Default::default();
        let mut of_data: Vec<String> = Vec::new();
        let inputs = self.inputs_by_urgency();
        // Whoever has set some of an array's elements has set those that count.
        let given: HashSet<String> = inputs
            .iter()
            .filter(|input| input.basis == Basis::Given)
            .map(|input| without_indices(&input.param.name))
            .collect();
        let names_come_first = inputs.first().is_some_and(|first| first.basis == Basis::Guessed(Guess::FromName));
        for Input { param: Param { name, .. }, basis } in inputs {
            let remedy = format!("can take another time; give its file as :{name}=FILE");
            match basis {
                Basis::Guessed(_) if given.contains(&without_indices(name)) => {}
                Basis::Guessed(Guess::Zero) => zeros.push(name),
                Basis::Guessed(Guess::FromName) => by_name.push(name),
                Basis::Guessed(Guess::StandIn { wanted }) => {
                    let beside = wanted.map_or(String::new(), |file| format!(", or put {file} beside it"));
                    of_data.push(format!("{name} has a stand-in texture, and other texels {remedy}{beside}"));
                }
                Basis::Guessed(Guess::Seeded) => {
                    of_data.push(format!("{name} holds seeded numbers, and other data {remedy}"))
                }
                Basis::Given | Basis::KnownByName | Basis::Unread => {}
            }
        }
        let mut all: Vec<String> = self.effect.sources.notes.clone();
        if let Some(adapted) = &self.effect.adapted {
            all.extend_from_slice(&adapted.warnings);
        }
        if let Some(first) = zeros.first() {
            let start = "Each starts at 0, or as the identity, and a zero can skip the work";
            all.push(format!("nothing sets {}. {start}; add :{first}=1 or the like", listed(&zeros)));
        }
        if !by_name.is_empty() {
            let names = listed(&by_name);
            all.insert(
                all.len() - usize::from(names_come_first && !zeros.is_empty()),
                format!("by their names, {names} start at values that show something; `normlab effects` lists them"),
            );
        }
        all.into_iter().chain(of_data).map(|warning| format!("{}: {warning}", self.effect.name)).collect()
    }
}

/// `lights[].color` for `lights[3].color`.
pub fn without_indices(name: &str) -> String {
    let mut pieces = name.split('[');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |whole, piece| {
        format!("{whole}[{}", piece.trim_start_matches(|digit: char| digit.is_ascii_digit()))
    })
}

/// An array is named by its first element.
pub fn listed(names: &[&str]) -> String {
    const MOST_NAMED: usize = 12;
    let mut seen: HashSet<String> = HashSet::new();
    let named: Vec<&str> =
        names.iter().copied().filter(|name| seen.insert(without_indices(name))).take(MOST_NAMED).collect();
    match names.len() - named.len() {
        0 => named.join(", "),
        rest => format!("{} and {rest} more", named.join(", ")),
    }
}

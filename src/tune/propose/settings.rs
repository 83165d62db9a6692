//! Other values for an effect's own parameters.

use super::proposal::{Choices, Proposal, fewer};
use crate::effect::Variant;
use crate::effect::param::{ParamType, Value};
use crate::tune::edit::Edit;

pub fn proposals(variant: &Variant) -> Vec<Proposal> {
    // A lone shader's initialiser is edited in its text, unless a setting hides it.
    let has_text = variant.effect.declared.is_lone_file && !variant.effect.sources.texts.is_empty();
    let mut all: Vec<Proposal> = Vec::new();
    for (param, value) in variant.settings().filter(|(param, value)| !has_text || param.default != **value) {
        let mut add = |promise: f64, values: Vec<Value>| {
            let edit = |value: &Value| Edit::Setting { name: param.name.clone(), value: param.show(value) };
            all.push(Proposal {
                reason: "another setting",
                promise,
                choices: Choices::Steps(values.iter().map(edit).collect()),
            });
        };
        match (&param.ty, value) {
            (ParamType::Integer, Value::Numbers(numbers)) => {
                let allowed = fewer(numbers[0]).into_iter().filter(|&less| less >= param.range[0]);
                add(1.0, allowed.map(|less| Value::Numbers(vec![less])).collect());
            }
            (ParamType::Number, Value::Numbers(numbers)) if numbers[0] != 0.0 && param.range[0] <= 0.0 => {
                add(0.02, vec![Value::Numbers(vec![0.0])])
            }
            (_, &Value::Choice(current)) => {
                let others = (0..param.choices().map_or(0, |choices| choices.len())).filter(|&other| other != current);
                others.for_each(|other| add(0.3, vec![Value::Choice(other)]));
            }
            _ => {}
        }
    }
    all
}

//! Other values for an effect's own parameters, and for the constants that the user has set.

use super::proposal::{Choices, Proposal, Reading, fewer};
use crate::effect::Variant;
use crate::effect::param::{Param, ParamType, Value};
use crate::tune::edit::Edit;

pub fn proposals(variant: &Variant, reading: &Reading) -> Vec<Proposal> {
    let mut all: Vec<Proposal> = Vec::new();
    let is_key = |name: &String| variant.effect.sources.keys.iter().any(|key| key.name() == name);
    for (name, value) in
        reading.overruled.iter().filter(|(name, _)| !is_key(name) && reading.off_limits.may_set_constant(name))
    {
        let edit = |less: f64| Edit::Setting { name: name.clone(), value: less.to_string() };
        let steps = value.parse::<u32>().map_or(Vec::new(), |count| fewer(count.into()));
        all.push(Proposal {
            reason: "another setting",
            promise: 1.0,
            choices: Choices::Steps(steps.into_iter().map(edit).collect()),
        });
    }
    // Any other uniform is the program's to set as it runs.
    let may_set =
        |param: &Param| param.is_declared || (param.specializes && reading.off_limits.may_set_constant(&param.name));
    for (param, value) in variant.settings().filter(|(param, _)| may_set(param)) {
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

//! What each input of a variant rests on.

use super::Variant;
use super::param::{Basis, Guess, Param, Value, position_of};
use crate::shader::description::Resource;

pub struct Input<'a> {
    /// It has the name and the type.
    pub param: &'a Param,
    pub basis: Basis,
}

impl Variant {
    /// One for each parameter.
    pub(crate) fn inputs(&self) -> Vec<Input<'_>> {
        let params = self.effect.params();
        let given: Vec<usize> = self
            .given
            .iter()
            .filter(|setting| setting.value != "auto")
            .filter_map(|setting| position_of(params, &setting.key))
            .collect();
        let has_given_element = |array: &Param| {
            let is_its = |name: &str| name.strip_prefix(&array.name).is_some_and(|rest| rest.starts_with('['));
            self.settings().any(|(param, value)| is_its(&param.name) && matches!(value, Value::File(_)))
        };
        let mut all: Vec<Input> = Vec::new();
        for (index, param) in params.iter().enumerate() {
            let basis = match &param.basis {
                _ if self.values[index] != param.default || given.contains(&index) => Basis::Given,
                Basis::Guessed(Guess::StandIn { .. }) if has_given_element(param) => Basis::Given,
                Basis::Guessed(Guess::Seeded) if !self.loads_first(param) => Basis::Unread,
                basis => basis.clone(),
            };
            all.push(Input { param, basis });
        }
        all
    }

    /// The settings that are given here, and that `plain` lacks or only guesses.
    pub(super) fn given_beyond(&self, plain: &Self) -> Vec<(&Param, &Value)> {
        let mut all: Vec<(&Param, &Value)> = Vec::new();
        for (Input { param, basis }, value) in self.inputs().into_iter().zip(&self.values) {
            let is_plain = |(other, default): (&Param, &Value)| other.basis == Basis::Given && default == value;
            if basis == Basis::Given && !plain.setting(&param.name).is_some_and(is_plain) {
                all.push((param, value));
            }
        }
        all
    }

    /// Whether the first pass to use this buffer loads from it.
    fn loads_first(&self, buffer: &Param) -> bool {
        let mut bindings = self.active_passes(false).flat_map(|(_, pass)| pass.program.bindings());
        let first = bindings.find(|binding| buffer.is_called(&binding.name));
        first.is_some_and(|binding| matches!(binding.resource, Resource::StorageBuffer { access, .. } if access.loads))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_input_is_given_known_by_name_guessed_or_unread() {
        let file = tempfile::Builder::new().suffix(".glsl").tempfile().unwrap();
        let uniforms = "uniform float k, set, idle, shininess; uniform float own = 2.;";
        let body = "o = texture(iChannel0, f) * k * set * shininess * own * iTime;";
        std::fs::write(&file, format!("{uniforms} void mainImage(out vec4 o, vec2 f) {{ {body} }}")).unwrap();
        let variant = Variant::parse(&format!("{}:set=0", file.path().display())).unwrap();
        let basis = |name| variant.inputs().into_iter().find(|input| input.param.name == name).unwrap().basis;
        assert_eq!(
            ["set", "own", "iTime", "idle"].map(basis),
            [Basis::Given, Basis::Given, Basis::KnownByName, Basis::Unread]
        );
        assert_eq!(
            ["k", "shininess", "iChannel0"].map(basis),
            [Guess::Zero, Guess::FromName, Guess::StandIn { wanted: None }].map(Basis::Guessed)
        );
    }
}

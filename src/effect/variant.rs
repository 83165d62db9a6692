//! An effect with a value for each parameter.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use super::declaration::Geometry;
use super::definition::reads_last_frame;
use super::load::load;
use super::param::{Param, ParamType, Value, parse_settings, position_of};
use super::spec::{Setting, Spec};
use super::{Effect, Pass};
use crate::error::{Error, ErrorKind, Result, suggest, usage_error};
use crate::shader::built_in_uniform::BuiltInUniform;
use crate::shader::description::Shader;
use crate::shader::interface;
use crate::shader::revision::Revision;

/// An effect with a value for each of its parameters. It displays as its spec.
#[derive(Debug, Clone)]
pub struct Variant {
    pub(crate) effect: Arc<Effect>,
    pub(crate) values: Vec<Value>,
    /// The settings in the order in which they were given.
    pub(super) given: Vec<Setting>,
}

pub fn to_json(param: &Param, value: &Value) -> serde_json::Value {
    match (&param.ty, value) {
        (ParamType::Bool, &Value::Choice(index)) => (index == 1).into(),
        (ParamType::Integer, Value::Numbers(numbers)) => (numbers[0] as i64).into(),
        (ParamType::Number, Value::Numbers(numbers)) => numbers[0].into(),
        (_, Value::Numbers(numbers)) => numbers.as_slice().into(),
        _ => param.show(value).into(),
    }
}

impl Variant {
    /// A copy with `key=value:key=value` applied. A key that is one of a shader's own constants has it compiled again.
    pub fn with(&self, settings: &str) -> Result<Self> {
        self.with_settings(&Setting::parse_all(settings))
    }

    pub(crate) fn with_settings(&self, settings: &[Setting]) -> Result<Self> {
        let name = &self.effect.name;
        let (mut revision, mut of_params): (Revision, Vec<Setting>) = (self.effect.revision.clone(), Vec::new());
        for setting in settings {
            match self.source_key(&setting.key) {
                Some(key) if setting.value.is_empty() => {
                    return Err(usage_error!("{name}: '{}' needs a value, as in {key}=1", setting.key));
                }
                Some(key) => drop(revision.settings.insert(key.to_owned(), setting.value.clone())),
                None => of_params.push(setting.clone()),
            }
        }
        // The file compiles as it is, so a failure is the settings' fault.
        let blame =
            |error: Error| error.at(Spec::new(name.clone(), settings.to_vec())).with_kind(ErrorKind::UsageError);
        let mut changed = self.revised(revision).map_err(blame)?;
        if let Some(Setting { key, .. }) = of_params.iter().find(|setting| !changed.has_param(&setting.key)) {
            return Err(usage_error!("{name}: no parameter '{key}'; {}", suggest(key, changed.keys())));
        }
        for (index, value) in parse_settings(changed.effect.params(), &of_params).map_err(|error| error.at(name))? {
            changed.values[index] = value;
        }
        changed.given.extend_from_slice(settings);
        Ok(changed)
    }

    /// A copy with those of the `settings` that it takes.
    pub(crate) fn with_any_of(&self, settings: impl IntoIterator<Item = Setting>) -> Self {
        settings.into_iter().fold(self.clone(), |copy, setting| copy.with_settings(&[setting]).unwrap_or(copy))
    }

    /// The constant, or a key such as `blend`, that a setting means. A parameter of the same name wins.
    fn source_key(&self, key: &str) -> Option<&str> {
        let (params, sources) = (self.effect.params(), &self.effect.sources);
        let exact =
            sources.settable().find(|name| *name == key).filter(|_| params.iter().all(|param| param.name != key));
        let alike = || {
            sources
                .settable()
                .find(|name| name.eq_ignore_ascii_case(key))
                .filter(|_| position_of(params, key).is_none())
        };
        exact.or_else(alike)
    }

    /// The same values on the effect as this `revision` has it.
    pub(crate) fn revised(&self, revision: Revision) -> Result<Self> {
        if revision == self.effect.revision {
            return Ok(self.clone());
        }
        let mut revised =
            Self { given: self.given.clone(), ..Self::new(load(&self.effect.name, revision, &mut Vec::new())?) };
        for (param, value) in self.settings().filter(|(param, value)| param.default != **value) {
            if let Some(index) =
                revised.effect.params().iter().position(|new| new.name == param.name && new.ty == param.ty)
            {
                revised.values[index] = value.clone();
            }
        }
        Ok(revised)
    }

    /// Every key that it takes, but for those that only replace what normlab supplies.
    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        let params = self.effect.params().iter().filter(|param| !param.is_override()).map(|param| param.name.as_str());
        params.chain(self.effect.sources.settable().collect::<BTreeSet<&str>>())
    }

    /// Each parameter's value, and each constant's that has been set.
    pub(crate) fn to_json(&self) -> serde_json::Map<String, serde_json::Value> {
        let of_source = |(key, value): (&String, &String)| {
            (key.clone(), serde_json::from_str(value).unwrap_or(value.as_str().into()))
        };
        let params = self.settings().map(|(param, value)| (param.name.clone(), to_json(param, value)));
        params.chain(self.effect.source_settings().iter().map(of_source)).collect()
    }

    pub(crate) fn new(effect: Arc<Effect>) -> Self {
        let values = effect.params().iter().map(|param| param.default.clone()).collect();
        Self { effect, values, given: Vec::new() }
    }

    /// A copy with the numbers that `other` has under the same names.
    pub(crate) fn with_values_of(&self, other: &Self) -> Self {
        let numbers = other.settings().filter(|(_, value)| matches!(value, Value::Numbers(_)));
        self.with_any_of(numbers.map(|(param, value)| param.setting(value)))
    }

    pub(crate) fn settings(&self) -> impl Iterator<Item = (&Param, &Value)> {
        let all = self.effect.params().iter().zip(&self.values);
        all.filter(|(param, value)| !param.is_override() || **value != Value::Auto)
    }

    /// The value of the parameter that a shader calls `glsl_name`.
    pub(crate) fn setting(&self, glsl_name: &str) -> Option<(&Param, &Value)> {
        position_of(self.effect.params(), glsl_name).map(|index| (&self.effect.params()[index], &self.values[index]))
    }

    /// Whether a uniform of its shaders is given this.
    pub(crate) fn reads(&self, built_in: &BuiltInUniform) -> bool {
        let shaders = self.effect.passes.iter().flat_map(|pass| pass.program.stages());
        shaders.flat_map(Shader::param_members).any(|member| member.built_in.as_ref() == Some(built_in))
    }

    pub(crate) fn has_effect_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.effect, &other.effect)
    }

    pub(crate) fn has_param(&self, key: &str) -> bool {
        position_of(self.effect.params(), key.trim()).is_some() || self.source_key(key).is_some()
    }

    /// As it was given.
    pub(crate) fn spec(&self) -> Spec {
        Spec::new(self.effect.name.clone(), self.given.clone())
    }

    /// The shortest spec with these values, however they were set.
    pub(crate) fn canonical(&self) -> Spec {
        let revised = self.effect.revision.settings.iter().map(|(key, value)| Setting::new(key, value));
        let changed = self.settings().filter(|(param, value)| param.default != **value);
        let settings = revised.chain(changed.map(|(param, value)| param.setting(value))).collect();
        Spec::new(self.effect.name.clone(), settings)
    }

    pub(crate) fn presets(&self) -> Result<Vec<Self>> {
        self.effect
            .declared
            .presets
            .iter()
            .map(|settings| Self::new(self.effect.clone()).with_settings(settings))
            .collect()
    }

    /// The most accurate way to draw the same thing.
    pub(crate) fn best(&self) -> Result<Self> {
        self.with_settings(&self.effect.declared.best)
    }

    pub(crate) fn active_passes(&self, overlay: bool) -> impl Iterator<Item = (usize, &Pass)> {
        let passes = self.effect.passes.iter().enumerate();
        passes.filter(move |(_, pass)| pass.declared.overlay == overlay && pass.declared.when.holds(&self.values))
    }

    /// Whether the two have the same passes, pipelines and grid.
    pub(crate) fn differs_only_in_uniforms(&self, other: &Self) -> bool {
        let same_choices = self
            .effect
            .params()
            .iter()
            .zip(self.values.iter().zip(&other.values))
            .all(|(param, (a, b))| param.is_uniform() || a == b);
        let mut conditions = self.effect.declared.conditions();
        self.has_effect_of(other)
            && same_choices
            && conditions.all(|condition| condition.holds(&self.values) == condition.holds(&other.values))
            && self.grid() == other.grid()
    }

    /// Whether the result is numbers, which must not be sRGB-encoded.
    pub(crate) fn is_data(&self) -> bool {
        self.effect.declared.data.as_ref().is_some_and(|condition| condition.holds(&self.values))
    }

    /// The radius and the segments of the grid that this effect draws in place of the model.
    pub(crate) fn grid(&self) -> Option<(f64, u32)> {
        match (self.effect.declared.grid_radius?, self.setting(interface::SEGMENTS_PARAM)?) {
            (radius, (_, Value::Numbers(segments))) => Some((radius, segments[0] as u32)),
            _ => None,
        }
    }

    pub(crate) fn draws_triangles(&self) -> bool {
        self.active_passes(false)
            .any(|(_, pass)| !matches!(pass.declared.geometry, Geometry::Fullscreen | Geometry::Generated))
    }

    /// Whether a pass reads a target as the last frame left it.
    pub(crate) fn reads_earlier_frames(&self) -> bool {
        let passes: Vec<&Pass> = self.active_passes(false).map(|(_, pass)| pass).collect();
        let reads =
            |index: usize| passes[index].program.bindings().any(|binding| reads_last_frame(&passes, index, binding));
        (0..passes.len()).any(|index| passes[index].leaves_pixels() || reads(index))
    }

    /// Whether a frame may leave something for the next.
    pub(crate) fn has_state(&self) -> bool {
        let mut bindings = self.active_passes(false).flat_map(|(_, pass)| pass.program.bindings());
        self.reads_earlier_frames()
            || bindings.any(|binding| binding.resource.access().is_some_and(|access| access.writes))
    }

    /// False for compute shaders that write only buffers.
    pub(crate) fn makes_image(&self) -> bool {
        let shows = |pass: &Pass| {
            pass.declared.target.is_none()
                && (!pass.program.dispatches() || pass.program.first_written_image().is_some())
        };
        self.active_passes(false).any(|(_, pass)| shows(pass))
    }

    pub(crate) fn uses_model(&self) -> bool {
        self.grid().is_none() && self.draws_triangles()
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.spec().fmt(out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn mistakes_offer_the_nearest_valid_thing() {
        for (spec, expected) in [
            ("tooon", "did you mean 'toon'"),
            ("rim:exponnet=2", "did you mean 'exponent'"),
            ("rim:rejection=3", "nearest valid value is 1"),
            ("rim:exponent=NaN", "not a number"),
            ("rim:exponent=0,5", "decimal point"),
            ("rim:exponent", "needs a value"),
            ("rim:color=255,0,0", "0..1"),
            ("toon:stage=vertx", "did you mean 'vertex'"),
            ("burn:iterations=2.4", "nearest valid value is 2"),
            ("surface:scale=1,2,3", "takes 2 numbers"),
        ] {
            let error = Variant::parse(spec).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::UsageError);
            assert!(error.to_string().contains(expected), "{spec}: {error}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn the_canonical_spec_reads_back(exponent in 0.0..50.0f64, color in "#[0-9a-f]{6}") {
            let variant = Variant::parse(&format!("rim:exponent={exponent}:color={color}")).unwrap();
            prop_assert_eq!(Variant::parse(&variant.canonical().to_string()).unwrap().values, variant.values);
        }

        #[test]
        fn any_settings_are_read_or_called_wrong(settings in "((color|exponent|x)?[=:#,é]{1,2}[0-9e.é-]{0,6}){0,4}") {
            match Variant::parse("rim").unwrap().with(&settings) {
                Ok(variant) => prop_assert!(Variant::parse(&variant.canonical().to_string()).is_ok()),
                Err(error) => prop_assert_eq!(error.kind(), ErrorKind::UsageError),
            }
        }
    }
}

//! An effect with a value for each parameter, and the spec syntax that names one.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use super::declaration::Geometry;
use super::param::{Param, ParamType, Value, find_param, parse_settings, position_of};
use super::{Effect, Pass};
use crate::error::Result;
use crate::shader::built_in_uniform::BuiltInUniform;
use crate::shader::description::Shader;
use crate::shader::interface;

/// An effect with a value for each of its parameters. It displays as its spec.
#[derive(Debug, Clone)]
pub struct Variant {
    pub(crate) effect: Arc<Effect>,
    pub(crate) values: Vec<Value>,
    /// The settings as they were written, each with a colon in front.
    written: String,
}

/// Splits `NAME:key=value:...` in two. A path may hold colons, as `C:\fx\a.frag` does.
pub fn split_spec(spec: &str) -> (&str, &str) {
    let starts_settings = |&(at, _): &(usize, &str)| {
        let setting = spec[at + 1..].split(':').next().unwrap_or("");
        match setting.split_once('=') {
            Some((key, _)) => !key.contains(['/', '\\']),
            None => !setting.contains(['/', '\\', '.']),
        }
    };
    spec.match_indices(':').find(starts_settings).map_or((spec, ""), |(at, _)| (&spec[..at], &spec[at + 1..]))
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
    /// A copy with `key=value:key=value` applied.
    pub fn with(&self, settings: &str) -> Result<Self> {
        let mut changed = self.clone();
        for (index, value) in
            parse_settings(self.effect.params(), settings).map_err(|error| error.at(&self.effect.name))?
        {
            changed.values[index] = value;
        }
        if !settings.is_empty() {
            changed.written = format!("{}:{settings}", self.written);
        }
        Ok(changed)
    }

    pub(crate) fn new(effect: Arc<Effect>) -> Self {
        let values = effect.params().iter().map(|param| param.default.clone()).collect();
        Self { effect, values, written: String::new() }
    }

    /// A copy with the numbers that `other` has under the same names.
    pub(crate) fn with_values_of(&self, other: &Self) -> Self {
        let numbers = other.settings().filter(|(_, value)| matches!(value, Value::Numbers(_)));
        numbers.fold(self.clone(), |copy, (param, value)| {
            copy.with(&format!("{}={}", param.name, param.show(value))).unwrap_or(copy)
        })
    }

    pub(crate) fn settings(&self) -> impl Iterator<Item = (&Param, &Value)> {
        let all = self.effect.params().iter().zip(&self.values);
        all.filter(|(param, value)| !param.is_override() || **value != Value::Auto)
    }

    /// The value of the parameter that a shader calls `glsl_name`.
    pub(crate) fn setting(&self, glsl_name: &str) -> Option<(&Param, &Value)> {
        position_of(self.effect.params(), glsl_name).map(|index| (&self.effect.params()[index], &self.values[index]))
    }

    /// What a user should know before trusting its image or its time.
    pub(crate) fn warnings(&self) -> Vec<String> {
        const MOST_NAMED: usize = 12;
        let params = self.effect.params();
        let given = parse_settings(params, &self.written).unwrap_or_default();
        let is_unset = |&(index, param): &(usize, &Param)| {
            param.is_unset && self.values[index] == param.default && given.iter().all(|(set, _)| *set != index)
        };
        let unset: Vec<&Param> = params.iter().enumerate().filter(is_unset).map(|(_, param)| param).collect();
        let zeros = unset.first().map(|first| {
            let names: Vec<&str> = unset.iter().take(MOST_NAMED).map(|param| param.name.as_str()).collect();
            let more = if unset.len() > MOST_NAMED { format!(" and {} more", unset.len() - MOST_NAMED) } else { String::new() };
            format!(
                "nothing sets {}{more}. Each starts at 0, or as the identity, and a zero can skip the work; add :{}=1 or the like",
                names.join(", "),
                first.name
            )
        });
        let adapted = self.effect.adapted.iter().flat_map(|adapted| adapted.warnings.clone());
        let is_stand_in = |(param, value): &(&Param, &Value)| {
            param.ty == ParamType::Texture && param.name.starts_with("iChannel") && **value == Value::Auto
        };
        let stand_ins = self.settings().filter(is_stand_in).map(|(Param { name, .. }, _)| {
            format!(
                "{name} has a stand-in texture, and other texels can take another time; give its file as :{name}=FILE"
            )
        });
        adapted.chain(zeros).chain(stand_ins).map(|warning| format!("{}: {warning}", self.effect.name)).collect()
    }

    /// The shaders and images that it reads from disk, which no output may replace.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        let shaders = self.effect.passes.iter().flat_map(|pass| pass.program.stages()).map(|shader| &shader.file);
        let images =
            self.values.iter().filter_map(|value| if let Value::File(path) = value { Some(path) } else { None });
        shaders.chain(images).map(PathBuf::from).collect()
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
        find_param(self.effect.params(), key).is_ok()
    }

    /// The shortest spec with these values, however they were set.
    pub(crate) fn canonical(&self) -> String {
        let changed = self.settings().filter(|(param, value)| param.default != **value);
        changed.fold(self.effect.name.clone(), |spec, (param, value)| {
            format!("{spec}:{}={}", param.name, param.show(value))
        })
    }

    pub(crate) fn presets(&self) -> Result<Vec<Self>> {
        self.effect.declared.presets.iter().map(|settings| Self::new(self.effect.clone()).with(settings)).collect()
    }

    /// The most accurate way to draw the same thing.
    pub(crate) fn best(&self) -> Result<Self> {
        self.with(&self.effect.declared.best)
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

    pub(crate) fn uses_model(&self) -> bool {
        self.grid().is_none() && self.draws_triangles()
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}{}", self.effect.name, self.written)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use proptest::prelude::*;

    #[test]
    fn a_windows_path_keeps_its_colon() {
        assert_eq!(split_spec(r"C:\fx\a.frag:k=1"), (r"C:\fx\a.frag", "k=1"));
        assert_eq!(split_spec("a.fs:lights[0].color=1"), ("a.fs", "lights[0].color=1"));
        assert_eq!(
            crate::effect::param::split_settings(r"map=C:\a.png:k=1").collect::<Vec<_>>(),
            [r"map=C:\a.png", "k=1"]
        );
        assert_eq!(split_spec("C:/fx/a"), ("C:/fx/a", ""));
        assert_eq!(split_spec("rim:exponent=0.5:color=1,0,0"), ("rim", "exponent=0.5:color=1,0,0"));
    }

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
            prop_assert_eq!(Variant::parse(&variant.canonical()).unwrap().values, variant.values);
        }

        #[test]
        fn any_settings_are_read_or_called_wrong(settings in "((color|exponent|x)?[=:#,é]{1,2}[0-9e.é-]{0,6}){0,4}") {
            match Variant::parse("rim").unwrap().with(&settings) {
                Ok(variant) => prop_assert!(Variant::parse(&variant.canonical()).is_ok()),
                Err(error) => prop_assert_eq!(error.kind(), ErrorKind::UsageError),
            }
        }
    }
}

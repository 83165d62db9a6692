//! An effect with a value for each parameter, and the spec syntax that names one.

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::declaration::Geometry;
use super::definition::reads_last_frame;
use super::load::load;
use super::param::{Param, ParamType, Value, parse_settings, position_of, split_settings};
use super::{Effect, Pass};
use crate::error::{Error, ErrorKind, Result, suggest, usage_error};
use crate::shader::built_in_uniform::BuiltInUniform;
use crate::shader::description::{Binding, Resource, Shader};
use crate::shader::interface;
use crate::shader::revision::Revision;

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
    let ends = spec.match_indices(':').map(|(at, _)| at).chain([spec.len()]);
    if let Some(at) =
        ends.filter(|&at| spec[..at].contains(':') && !cfg!(windows)).find(|&at| Path::new(&spec[..at]).is_file())
    {
        return (&spec[..at], spec.get(at + 1..).unwrap_or(""));
    }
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
    /// A copy with `key=value:key=value` applied. A key that is one of a shader's own constants has it compiled again.
    pub fn with(&self, settings: &str) -> Result<Self> {
        let (mut revision, mut of_params): (Revision, Vec<&str>) = (self.effect.revision.clone(), Vec::new());
        for setting in split_settings(settings) {
            let (key, value) = setting.split_once('=').unwrap_or((setting, ""));
            match self.source_key(key.trim()) {
                Some(name) if value.is_empty() => {
                    return Err(usage_error!("{}: '{key}' needs a value, as in {name}=1", self.effect.name));
                }
                Some(name) => drop(revision.settings.insert(name.clone(), value.trim().to_owned())),
                None => of_params.push(setting),
            }
        }
        // The file compiles as it is, so a failure is the settings' fault.
        let blame =
            |error: Error| error.at(format!("{}:{settings}", self.effect.name)).with_kind(ErrorKind::UsageError);
        let mut changed = self.revised(revision).map_err(blame)?;
        if let Some(key) =
            of_params.iter().filter_map(|setting| setting.split('=').next()).find(|key| !changed.has_param(key))
        {
            return Err(usage_error!("{}: no parameter '{key}'; {}", self.effect.name, suggest(key, changed.keys())));
        }
        for (index, value) in parse_settings(changed.effect.params(), &of_params.join(":"))
            .map_err(|error| error.at(&self.effect.name))?
        {
            changed.values[index] = value;
        }
        if !settings.is_empty() {
            changed.written = format!("{}:{settings}", self.written);
        }
        Ok(changed)
    }

    /// The constant, or a key such as `blend`, that a setting means. A parameter of the same name wins.
    fn source_key(&self, key: &str) -> Option<&String> {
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
            Self { written: self.written.clone(), ..Self::new(load(&self.effect.name, revision, &mut Vec::new())?) };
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
    pub(crate) fn keys(&self) -> impl Iterator<Item = &String> {
        let params = self.effect.params().iter().filter(|param| !param.is_override()).map(|param| &param.name);
        params.chain(self.effect.sources.settable().collect::<BTreeSet<&String>>())
    }

    /// Each parameter's value, and each constant's that has been set.
    pub(crate) fn to_json(&self) -> serde_json::Map<String, serde_json::Value> {
        let of_source = |(key, value): (&String, &String)| {
            (key.clone(), serde_json::from_str(value).unwrap_or(value.as_str().into()))
        };
        let params = self.settings().map(|(param, value)| (param.name.clone(), to_json(param, value)));
        params.chain(self.effect.revision.settings.iter().map(of_source)).collect()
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
        let given: Vec<usize> = split_settings(&self.written)
            .filter_map(|setting| position_of(self.effect.params(), setting.split('=').next()?))
            .collect();
        let is_unset = |&(index, param): &(usize, &Param)| {
            param.is_unset && self.values[index] == param.default && !given.contains(&index)
        };
        let unset = self.effect.params().iter().enumerate().filter(is_unset).map(|(_, param)| param);
        let is_guess = |param: &&Param| {
            !matches!(param.ty, ParamType::Matrix { .. })
                && matches!(&param.default, Value::Numbers(numbers) if numbers[0] != 0.0)
        };
        let (guesses, zeros): (Vec<&Param>, Vec<&Param>) = unset.partition(is_guess);
        let zeros = zeros.first().map(|first| {
            let start = "Each starts at 0, or as the identity, and a zero can skip the work";
            format!("nothing sets {}. {start}; add :{}=1 or the like", listed(&zeros), first.name)
        });
        let guesses = (!guesses.is_empty()).then(|| {
            format!(
                "by their names, {} start at values that show something; `normlab effects` lists them",
                listed(&guesses)
            )
        });
        let adapted = self.effect.adapted.iter().flat_map(|adapted| adapted.warnings.clone());
        let is_stand_in = |(param, value): &(&Param, &Value)| {
            param.ty == ParamType::Texture && param.name.contains("iChannel") && **value == Value::Auto
        };
        let stand_ins = self.settings().filter(is_stand_in).map(|(Param { name, help, .. }, _)| {
            let wanted = help.split_once("By default ").map_or(String::new(), |(_, file)| format!(", or put {} beside it", file.trim_end_matches('.')));
            format!("{name} has a stand-in texture, and other texels can take another time; give its file as :{name}=FILE{wanted}")
        });
        let is_seeded = |binding: &&Binding| {
            let is_buffer = matches!(binding.resource, Resource::StorageBuffer { access, .. } if access.loads);
            is_buffer && self.setting(&binding.name).is_some_and(|(_, value)| *value == Value::Auto)
        };
        let mut first_uses: Vec<&Binding> = Vec::new();
        for binding in self.active_passes(false).flat_map(|(_, pass)| pass.program.bindings()) {
            first_uses.extend(first_uses.iter().all(|known| known.name != binding.name).then_some(binding));
        }
        let seeded = first_uses.into_iter().filter(is_seeded).map(|Binding { name, .. }| {
            format!("{name} holds seeded numbers, and other data can take another time; give its file as :{name}=FILE")
        });
        self.effect
            .sources
            .notes
            .iter()
            .cloned()
            .chain(adapted)
            .chain(zeros)
            .chain(guesses)
            .chain(stand_ins)
            .chain(seeded)
            .map(|warning| format!("{}: {warning}", self.effect.name))
            .collect()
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

    /// The shortest spec with these values, however they were set.
    pub(crate) fn canonical(&self) -> String {
        let changed = self.settings().filter(|(param, value)| param.default != **value);
        let revised = self.effect.revision.settings.iter().map(|(key, value)| format!(":{key}={value}"));
        let settings: String =
            revised.chain(changed.map(|(param, value)| format!(":{}={}", param.name, param.show(value)))).collect();
        format!("{}{settings}", self.effect.name)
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

    /// Whether a pass reads a target as the last frame left it.
    pub(crate) fn reads_earlier_frames(&self) -> bool {
        let passes: Vec<&Pass> = self.active_passes(false).map(|(_, pass)| pass).collect();
        (0..passes.len())
            .any(|index| passes[index].program.bindings().any(|binding| reads_last_frame(&passes, index, binding)))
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

fn listed(params: &[&Param]) -> String {
    const MOST_NAMED: usize = 12;
    let names: Vec<&str> = params.iter().take(MOST_NAMED).map(|param| param.name.as_str()).collect();
    let more =
        if params.len() > MOST_NAMED { format!(" and {} more", params.len() - MOST_NAMED) } else { String::new() };
    names.join(", ") + &more
}

impl fmt::Display for Variant {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}{}", self.effect.name, self.written)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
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

//! `effect.toml` as it is written, and the checks that make a [`Declaration`] of it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::declaration::{Blend, Cull, Declaration, Depth, Geometry, PassDeclaration, Target, TextureDeclaration};
use super::ground_truth::WrittenRule;
use super::param::{Condition, Param, ParamType, Value, WIDEST_RANGE, find_param};
use super::sampler::{Filter, SamplerDeclaration};
use super::spec::Setting;
use super::values::parse_toml;
use crate::error::{Result, failure, suggest};
use crate::limits;
use crate::shader::bundle::bundle;
use crate::shader::description::{Orientation, Stage};
use crate::shader::pixel_format::PixelFormat;
use crate::shader::revision::{Preprocessor, Values};
use std::path::PathBuf;

pub const FORMAT: i64 = 1;

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Manifest {
    pub format: i64,
    pub adapt: bool,
    pub summary: String,
    pub formula: String,
    pub order: i64,
    pub include: Vec<String>,
    pub presets: Vec<String>,
    pub standard: Vec<String>,
    pub best: String,
    /// Some stored effects have `[[truth]]`.
    #[serde(alias = "truth")]
    pub ground_truth: Vec<WrittenRule>,
    pub data: Option<String>,
    pub grid_radius: Option<f64>,
    pub elements: Option<u32>,
    pub include_dirs: Vec<PathBuf>,
    pub defines: toml::Table,
    pub defaults: serde_json::Map<String, serde_json::Value>,
    pub param: Vec<WrittenParam>,
    pub texture: Vec<TextureDeclaration>,
    pub pass: Vec<WrittenPass>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WrittenParam {
    name: String,
    #[serde(rename = "type")]
    ty: String,
    default: Option<toml::Value>,
    range: Option<[f64; 2]>,
    slider: Option<[f64; 2]>,
    #[serde(default)]
    values: Vec<String>,
    #[serde(default)]
    help: String,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WrittenPass {
    pub name: String,
    pub vertex: Option<String>,
    #[serde(rename = "tess-control")]
    pub tess_control: Option<String>,
    #[serde(rename = "tess-eval")]
    pub tess_eval: Option<String>,
    #[serde(rename = "geometry-shader")]
    pub geometry_shader: Option<String>,
    pub fragment: String,
    pub compute: Option<String>,
    pub defines: BTreeMap<String, usize>,
    pub groups: Option<[u32; 3]>,
    pub keep: bool,
    pub alternate: bool,
    pub sampler: Vec<SamplerDeclaration>,
    pub common: Option<String>,
    pub geometry: Geometry,
    pub vertices: Option<u16>,
    pub blend: Blend,
    pub depth: Option<Depth>,
    pub cull: Option<Cull>,
    pub when: Option<String>,
    pub translucent: Option<String>,
    pub overlay: bool,
    pub target: Option<String>,
    pub format: Option<PixelFormat>,
    /// In place of the two above, for a pass with several colours.
    pub targets: Vec<String>,
    pub formats: Vec<PixelFormat>,
    pub scale: Option<f64>,
}

impl Manifest {
    /// The keys that differ from their defaults, as a file has them.
    pub fn to_toml(&self) -> String {
        fn table(value: &impl Serialize) -> toml::Table {
            toml::Table::try_from(value).expect("every key here is text")
        }
        let without = |mut own: toml::Table, defaults: toml::Table| {
            own.retain(|key, value| defaults.get(key) != Some(value));
            own
        };
        let passes: Vec<toml::Table> =
            self.pass.iter().map(|pass| without(table(pass), table(&WrittenPass::default()))).collect();
        let mut whole = without(table(self), table(&Self::default()));
        whole.insert("pass".to_owned(), passes.into());
        whole.to_string()
    }

    pub fn checked(self) -> Result<Declaration> {
        let (mut written, includes) = (self, &bundle().includes);
        for name in &written.include {
            let groups = includes.keys().filter_map(|file| file.strip_suffix(".toml"));
            let group = includes
                .get(&format!("{name}.toml"))
                .ok_or_else(|| failure!("include: no parameter group '{name}'; {}", suggest(name, groups)))?;
            written.param.extend(Self::parse(group)?.param);
        }
        let mut params: Vec<Param> = Vec::new();
        for param in written.param {
            if find_param(&params, &param.name).is_ok() {
                return Err(failure!("the parameter '{}' is declared twice; remove one", param.name));
            }
            let place = format!("parameter '{}'", param.name);
            params.push(param.checked().map_err(|error| error.at(place))?);
        }
        if written.pass.is_empty() {
            return Err(failure!("there is nothing to draw; add a [[pass]] with a name and a fragment shader"));
        }
        limits::PASSES.check(written.pass.len())?;
        if written.grid_radius.is_some_and(|radius| !(radius > 0.0 && radius.is_finite())) {
            return Err(failure!("grid-radius must be a number above 0"));
        }
        let settings = |list: &[String]| list.iter().map(|text| Setting::parse_all(text)).collect();
        let mut declared = Declaration {
            adapt: written.adapt,
            is_lone_file: false,
            is_shadertoy: false,
            elements: written.elements,
            groups: None,
            defaults: Values { tree: written.defaults, ..Values::default() },
            preprocessor: Preprocessor {
                defines: written.defines.iter().map(|(name, value)| (name.clone(), as_spec_text(value))).collect(),
                include_folders: written.include_dirs,
            },
            summary: written.summary,
            formula: written.formula.trim().to_owned(),
            order: written.order,
            presets: if written.presets.is_empty() { vec![Vec::new()] } else { settings(&written.presets) },
            standard: settings(&written.standard),
            best: Setting::parse_all(&written.best),
            truths: written.ground_truth.into_iter().map(|truth| truth.checked(&params)).collect::<Result<_>>()?,
            data: written.data.map(|text| Condition::parse(&params, &text)).transpose()?,
            grid_radius: written.grid_radius,
            textures: written.texture,
            passes: written.pass.into_iter().map(|pass| pass.checked(&params)).collect::<Result<_>>()?,
            params,
        };
        let samplers = declared
            .passes
            .iter()
            .flat_map(|pass| &pass.samplers)
            .filter(|sampler| sampler.filter == Some(Filter::Mipmap));
        let mipmapped: Vec<String> =
            samplers.map(|sampler| sampler.target.clone().unwrap_or(sampler.name.clone())).collect();
        for target in
            declared.passes.iter_mut().flat_map(|pass| pass.target.iter_mut().chain(&mut pass.further_targets))
        {
            target.has_mipmaps = mipmapped.contains(&target.name);
        }
        if declared.passes.last().is_some_and(|pass| pass.last_stage() == Stage::Compute && pass.target.is_none()) {
            declared.data = Some(Condition::Always);
        }
        // The rest of an adapted effect's parameters are not known until it is compiled.
        if !declared.adapt {
            declared.check_presets()?;
        }
        Ok(declared)
    }

    /// The version is read first, so that a newer file is not blamed for its unknown keys.
    pub fn parse(text: &str) -> Result<Self> {
        let table: toml::Table = parse_toml(text)?;
        match table.get("format").map(toml::Value::as_integer) {
            Some(Some(FORMAT)) => parse_toml(text),
            Some(Some(other)) => {
                Err(failure!("this is format {other}, and this normlab reads format {FORMAT}; update normlab"))
            }
            Some(None) => Err(failure!("the format version is not a whole number; write `format = {FORMAT}`")),
            None => Err(failure!("the format version is missing; put `format = {FORMAT}` on the first line")),
        }
    }
}

impl Declaration {
    pub fn lone_file(files: BTreeMap<Stage, String>) -> Self {
        let compute = files.get(&Stage::Compute).cloned();
        let data = compute.is_some().then_some(Condition::Always);
        let pass = WrittenPass { name: "shade".to_owned(), compute, ..WrittenPass::default() };
        let passes = vec![PassDeclaration { files, ..pass.with_defaults() }];
        Self { adapt: true, is_lone_file: true, data, presets: vec![Vec::new()], passes, ..Self::default() }
    }
}

fn check_name(name: &str) -> Result<()> {
    if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_') {
        return Err(failure!("'{name}' cannot be a name; use letters, digits and dashes"));
    }
    Ok(())
}

impl WrittenParam {
    fn checked(self) -> Result<Param> {
        self.values.iter().chain([&self.name]).try_for_each(|name| check_name(name))?;
        let (ty, unset): (ParamType, &str) = match (self.ty.as_str(), self.values.first()) {
            ("number", _) => (ParamType::Number, "0"),
            ("integer", _) => (ParamType::Integer, "0"),
            ("vec2", _) => (ParamType::Vector(2), "0"),
            ("vec3", _) => (ParamType::Vector(3), "0"),
            ("vec4", _) => (ParamType::Vector(4), "0"),
            ("color", _) => (ParamType::Color, "1,1,1"),
            ("bool", _) => (ParamType::Bool, "false"),
            ("choice", Some(first)) => (ParamType::Choice(self.values.clone()), first),
            ("choice", None) => {
                return Err(failure!("a choice needs values, as in values = [\"a\", \"b\"]"));
            }
            (other, _) => {
                let types = ["number", "integer", "vec2", "vec3", "vec4", "color", "bool", "choice"];
                return Err(failure!("no type '{other}'; {}", suggest(other, types)));
            }
        };
        let range = self.range.unwrap_or(WIDEST_RANGE);
        let slider = self.slider.or(self.range).unwrap_or([0.0, 1.0]);
        if ![range, slider].iter().all(|[min, max]| min.is_finite() && max.is_finite() && min < max) {
            return Err(failure!("a range is [lowest, highest], with the lower number first"));
        }
        let default = self.default.as_ref().map_or(unset.to_owned(), as_spec_text);
        let mut param =
            Param { range, slider, is_declared: true, ..Param::new(&self.name, ty, Value::Choice(0), &self.help) };
        param.default = param.parse(&default).map_err(|error| error.at("default"))?;
        Ok(param)
    }
}

fn as_spec_text(value: &toml::Value) -> String {
    match value {
        toml::Value::String(text) => text.clone(),
        toml::Value::Array(items) => items.iter().map(as_spec_text).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}

impl WrittenPass {
    fn checked(mut self, params: &[Param]) -> Result<PassDeclaration> {
        if self.name.is_empty() || self.fragment.is_empty() == self.compute.is_none() {
            return Err(failure!("each [[pass]] needs `name` and `fragment`, or `compute` in place of `fragment`"));
        }
        check_name(&self.name)?;
        let place = format!("pass '{}'", self.name);
        if matches!(self.geometry, Geometry::PerVertex | Geometry::Generated) != self.vertices.is_some() {
            return Err(failure!("{place}: `vertices` goes with per-vertex and generated geometry, and only those"));
        }
        if self.blend == Blend::Weighted && !matches!(self.geometry, Geometry::Model | Geometry::Stitched) {
            return Err(failure!("{place}: weighted blending needs geometry = \"model\" or \"stitched\""));
        }
        if (self.target.is_some() && !self.targets.is_empty()) || (self.format.is_some() && !self.formats.is_empty()) {
            return Err(failure!("{place}: give `target` and `format`, or `targets` and `formats`"));
        }
        self.targets.extend(self.target.take());
        self.formats.extend(self.format);
        self.check_target().map_err(|error| error.at(&place))?;
        let condition = |text: &Option<String>, unset: Condition| -> Result<Condition> {
            text.as_ref().map_or(Ok(unset), |text| Condition::parse(params, text).map_err(|error| error.at(&place)))
        };
        let when = condition(&self.when, Condition::Always)?;
        let translucent = condition(&self.translucent, Condition::Never)?;
        Ok(PassDeclaration { when, translucent, chose_blend: true, ..self.with_defaults() })
    }

    fn check_target(&self) -> Result<()> {
        let is_identifier = |name: &String| {
            name.starts_with(|c: char| c.is_ascii_alphabetic())
                && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        let faults = [
            (
                self.targets.is_empty() && (self.format.is_some() || self.scale.is_some()),
                "`format` and `scale` go with a `target`",
            ),
            (
                !self.targets.iter().all(is_identifier),
                "a target has its sampler's name; use letters, digits and underscores",
            ),
            (
                self.compute.is_some() && self.targets.len() > 1,
                "later passes read a compute pass's other images by their own names; give one `target`",
            ),
            (
                (1..self.targets.len()).any(|index| self.targets[..index].contains(&self.targets[index])),
                "give each of its `targets` a name of its own",
            ),
            (self.alternate && !self.keep, "`alternate` goes with `keep = true`"),
            (self.scale.is_some_and(|scale| !(0.001..=4.0).contains(&scale)), "`scale` must be from 0.001 to 4"),
            (
                !(self.targets.is_empty() && self.formats.is_empty()) && self.blend == Blend::Weighted,
                "weighted blending draws to the image; remove `target`",
            ),
            (
                matches!(self.format, Some(PixelFormat::R32F | PixelFormat::RGBA32F)) && self.blend != Blend::None,
                "not every device can blend r32f or rgba32f; use rgba16f",
            ),
            (
                self.compute.is_some()
                    && ([&self.vertex, &self.tess_control, &self.tess_eval, &self.geometry_shader]
                        .iter()
                        .any(|file| file.is_some())
                        || self.blend != Blend::None
                        || self.depth.is_some()),
                "a compute pass draws nothing; remove its other stages, `blend` and `depth`",
            ),
            (
                self.groups.is_some_and(|groups| groups.contains(&0) || self.compute.is_none()),
                "`groups` is three numbers above 0, for a compute pass",
            ),
        ];
        faults.iter().find(|(found, _)| *found).map_or(Ok(()), |(_, fault)| Err(failure!("{fault}")))
    }

    fn with_defaults(mut self) -> PassDeclaration {
        // A dispatch, like a full-screen triangle, takes nothing from the mesh.
        self.geometry = if self.compute.is_some() { Geometry::Fullscreen } else { self.geometry };
        let fullscreen = self.geometry == Geometry::Fullscreen;
        let mut targets = self.targets.into_iter().enumerate().map(|(index, name)| {
            let usual = if index == 0 { PixelFormat::RGBA8 } else { PixelFormat::RGBA16F };
            let format = self.formats.get(index).copied().unwrap_or(usual);
            Target { name, format, scale: self.scale.unwrap_or(1.0), has_mipmaps: false }
        });
        let fragment = self.compute.is_none().then_some(self.fragment);
        let files = [
            (Stage::Vertex, self.vertex),
            (Stage::TessControl, self.tess_control),
            (Stage::TessEval, self.tess_eval),
            (Stage::Geometry, self.geometry_shader),
            (Stage::Fragment, fragment),
            (Stage::Compute, self.compute),
        ];
        PassDeclaration {
            target: targets.next(),
            further_targets: targets.collect(),
            formats: self.formats,
            colors: Vec::new(),
            orientation: Orientation::default(),
            name: self.name,
            files: files.into_iter().filter_map(|(stage, file)| Some((stage, file?))).collect(),
            macros: self.defines.into_iter().collect(),
            groups: self.groups,
            keep: self.keep,
            alternate: self.alternate,
            samplers: self.sampler,
            common: self.common,
            chose_blend: false,
            geometry: self.geometry,
            vertices: self.vertices.map_or(3, u32::from),
            blend: self.blend,
            depth: self.depth.unwrap_or(if fullscreen { Depth::None } else { Depth::Write }),
            cull: self.cull.unwrap_or(if self.geometry == Geometry::Model { Cull::Material } else { Cull::None }),
            when: Condition::Always,
            translucent: Condition::Never,
            overlay: self.overlay,
        }
    }
}

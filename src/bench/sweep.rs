//! Sweeps: every combination of some values, and the lines fitted through their times.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::results::{CaseResult, Curve, Fit, Results};
use crate::effect::{Setting, Variant};
use crate::error::{Error, ErrorKind, Result, suggest, usage_error};
use crate::limits;
use crate::render::CacheState;
use crate::scene::{View, parse_size, shapes};
use crate::stats::{FittedLine, Measured, fit_line};

#[derive(Debug, Clone)]
pub struct Sweep {
    key: String,
    values: Vec<String>,
}

/// A case whose model is not loaded yet.
#[derive(Clone)]
pub struct Point {
    pub model: PathBuf,
    pub variant: Variant,
    pub view: View,
    pub cache: CacheState,
    /// The place of its `-e`, then its place in each sweep, where that applies to it.
    places: Vec<Option<usize>>,
}

impl Point {
    /// The index of the effect that it comes from.
    pub fn effect(&self) -> usize {
        self.places[0].unwrap_or(0)
    }
}

/// The case that `--fail-above` holds each point against. With several effects, that is the reference's effect
/// at the same point of the sweeps, and that effect's own points are held against nothing.
pub fn gate_references(points: &[Point], reference: usize) -> Vec<Option<usize>> {
    let effect = points[reference].effect();
    let has_one_effect = points.iter().all(|point| point.effect() == effect);
    let reference_of = |(index, point): (usize, &Point)| {
        if point.effect() == effect {
            return (has_one_effect && index != reference).then_some(reference);
        }
        // Along a sweep that this point has no part in, the reference stays where it is.
        let is_twin = |other: &Point| {
            let wanted = |axis: usize| point.places[axis].or(points[reference].places[axis]);
            other.effect() == effect
                && (1..other.places.len())
                    .all(|axis| other.places[axis].is_none() || other.places[axis] == wanted(axis))
        };
        points.iter().position(is_twin)
    };
    points.iter().enumerate().map(reference_of).collect()
}

impl FromStr for Sweep {
    type Err = Error;

    /// Semicolons part values that have commas of their own.
    fn from_str(text: &str) -> Result<Self> {
        let (key, values) = text.split_once('=').unwrap_or((text, ""));
        let values: Vec<String> =
            values.split(if values.contains(';') { ';' } else { ',' }).map(|value| value.trim().to_owned()).collect();
        if values.iter().any(|value| {
            value.is_empty() || Setting::parse_all(value).len() > 1 || value.starts_with(':') || value.ends_with(':')
        }) {
            return Err(usage_error!("write KEY=A,B,C, as in size=640x360,1280x720"));
        }
        Ok(Self { key: key.trim().to_owned(), values })
    }
}

impl Sweep {
    fn applies_to(&self, point: &Point) -> bool {
        match self.key.as_str() {
            "size" | "msaa" | "texture-format" | "cache" => true,
            "segments" if point.variant.uses_model() && shapes::takes_segments(&point.model.to_string_lossy()) => true,
            key => point.variant.has_param(key),
        }
    }

    fn apply(&self, mut point: Point, place: usize) -> Result<Point> {
        let value = &self.values[place];
        match self.key.as_str() {
            "size" => point.view.size = parse_size(value)?,
            "texture-format" => point.view.texture_format = value.parse()?,
            "msaa" => {
                point.view.msaa =
                    value.parse().map_err(|_| usage_error!("'{value}' is not a number of samples, such as 4"))?
            }
            key if point.variant.has_param(key) => {
                point.variant = point.variant.with_settings(&[Setting::new(key, value)])?
            }
            "cache" => {
                point.cache = clap::ValueEnum::from_str(value, true)
                    .map_err(|_| usage_error!("'{value}' is neither warm nor cold"))?
            }
            _ => point.model = format!("{}:segments={value}", shapes::name_of(&point.model.to_string_lossy())).into(),
        }
        point.places.push(Some(place));
        point.view.check().map(|()| point)
    }
}

/// An effect that lacks a swept parameter is timed once.
pub fn expand(
    model: &Path,
    variants: &[Variant],
    view: &View,
    cache: CacheState,
    sweeps: &[Sweep],
) -> Result<Vec<Point>> {
    let start = |(index, variant): (usize, &Variant)| Point {
        model: model.to_owned(),
        variant: variant.clone(),
        view: view.clone(),
        cache,
        places: vec![Some(index)],
    };
    let mut points: Vec<Point> = variants.iter().enumerate().map(start).collect();
    for (index, sweep) in sweeps.iter().enumerate() {
        let place = format!("--sweep {}", sweep.key);
        if sweeps[..index].iter().any(|earlier| earlier.key == sweep.key) {
            return Err(usage_error!("{place}: this is given twice; put all its values in one"));
        }
        let swept = points.iter().filter(|point| sweep.applies_to(point)).count();
        if swept == 0 && sweep.key == "segments" {
            return Err(usage_error!(
                "{place}: nothing here has segments; use sphere, torus or knot, or the effect surface"
            ));
        } else if swept == 0 {
            let params = variants.iter().flat_map(Variant::keys);
            let keys: std::collections::BTreeSet<&str> =
                params.chain(["size", "msaa", "segments", "texture-format", "cache"]).collect();
            return Err(usage_error!("{place}: no effect here has this parameter; {}", suggest(&sweep.key, keys)));
        }
        let count = limits::CASES.check(points.len() - swept + swept * sweep.values.len());
        count.map_err(|error| error.at(&place).with_kind(ErrorKind::UsageError))?;
        for mut point in std::mem::take(&mut points) {
            if sweep.applies_to(&point) {
                for value in 0..sweep.values.len() {
                    points.push(sweep.apply(point.clone(), value).map_err(|error| error.at(&place))?);
                }
            } else {
                point.places.push(None);
                points.push(point);
            }
        }
    }
    Ok(points)
}

/// For each sweep, one curve for each combination of everything else.
pub fn curves(sweeps: &[Sweep], points: &[Point], variants: &[Variant], results: &Results) -> Vec<Curve> {
    let mut all: Vec<Curve> = Vec::new();
    for (sweep, axis) in sweeps.iter().zip(1..) {
        let mut curves: BTreeMap<Vec<Option<usize>>, Curve> = BTreeMap::new();
        for (case, point) in points.iter().enumerate() {
            let mut others = point.places.clone();
            let Some(place) = others[axis].take() else { continue };
            let fixed = sweeps
                .iter()
                .zip(&others[1..])
                .filter_map(|(other, place)| Some(format!(", {}={}", other.key, other.values[(*place)?])));
            let name = format!("{}{}", variants[point.effect()], fixed.collect::<String>());
            let curve = curves.entry(others).or_insert(Curve { key: sweep.key.clone(), name, ..Curve::default() });
            curve.cases.push(case);
            curve.values.push(sweep.values[place].clone());
        }
        all.extend(curves.into_values().map(|curve| Curve { fit: fit(&curve, results), ..curve }));
    }
    all
}

/// Of each curve along which the image stays the same.
pub fn warnings(results: &Results) -> Vec<String> {
    let is_idle = |curve: &&Curve| {
        let hash = |case: &usize| results.cases[*case].image_hash;
        curve.cases.len() > 1 && curve.cases.iter().all(|case| hash(case) == hash(&curve.cases[0]))
    };
    let words = |Curve { key, name, .. }: &Curve| {
        format!("--sweep {key} changes no pixel of {name}; check that it applies with these settings")
    };
    results
        .sweeps
        .iter()
        .filter(|curve| curve.key != "cache" && work(&curve.key, &CaseResult::default()).is_none())
        .filter(is_idle)
        .map(words)
        .collect()
}

/// The amount of work that a size or segments sweep varies, and its unit.
pub fn work(key: &str, case: &CaseResult) -> Option<(f64, &'static str)> {
    match key {
        "size" => Some((f64::from(case.size[0]) * f64::from(case.size[1]) / 1e6, "megapixel")),
        "segments" => Some((case.triangles as f64 / 1e6, "million triangles")),
        _ => None,
    }
}

fn fit(curve: &Curve, results: &Results) -> Option<Fit> {
    let cases = || curve.cases.iter().map(|&index| &results.cases[index]);
    let measured = |case: &CaseResult| Some(Measured { x: work(&curve.key, case)?.0, y: case.gpu_ns.margin()? });
    let FittedLine { slope, intercept } = fit_line(&cases().filter_map(measured).collect::<Vec<Measured>>())?;
    Some(Fit {
        per: work(&curve.key, cases().next()?)?.1.to_owned(),
        slope_ns: slope.value,
        slope_margin_ns: slope.reach,
        intercept_ns: intercept.value,
        intercept_margin_ns: intercept.reach,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::results::Times;

    #[test]
    fn a_gate_holds_each_case_against_the_reference_at_its_own_point() {
        let held = |specs: &[&str], sweeps: &[&str], reference| {
            let variants: Vec<_> = specs.iter().map(|spec| Variant::parse(spec).unwrap()).collect();
            let sweeps: Vec<_> = sweeps.iter().map(|text| text.parse().unwrap()).collect();
            gate_references(
                &expand(Path::new("knot"), &variants, &View::default(), CacheState::Warm, &sweeps).unwrap(),
                reference,
            )
        };
        assert_eq!(held(&["rim", "toon"], &["size=8x8,16x16"], 0), [None, None, Some(0), Some(1)]);
        assert_eq!(held(&["rim", "toon"], &["cache=warm,cold"], 2), [Some(2), Some(3), None, None]);
        assert_eq!(held(&["flat", "burn"], &["iterations=1,2"], 0), [None, Some(0), Some(0)]);
        assert_eq!(held(&["burn", "flat"], &["iterations=1,2"], 1), [None, None, Some(1)]);
        assert_eq!(held(&["burn"], &["iterations=1,2"], 0), [None, Some(0)]);
    }

    #[test]
    fn a_size_sweep_gives_the_cost_of_a_megapixel_for_each_other_setting() {
        let variants = ["flat", "burn"].map(|spec| Variant::parse(spec).unwrap());
        let sweeps = ["iterations=1,3", "size=1000x1000,2000x1000"].map(|text| text.parse().unwrap());
        let points = expand(Path::new("knot"), &variants, &View::default(), CacheState::Warm, &sweeps).unwrap();
        let names: Vec<String> = points.iter().map(|point| point.variant.to_string()).collect();
        assert_eq!(
            names,
            ["flat", "flat", "burn:iterations=1", "burn:iterations=1", "burn:iterations=3", "burn:iterations=3"]
        );

        let case = |(point, time): (&Point, f64)| CaseResult {
            size: point.view.size,
            gpu_ns: Times::new(&[Some(time)]),
            ..Default::default()
        };
        let results = Results {
            cases: points.iter().zip([5.0, 6.0, 12.0, 22.0, 32.0, 62.0]).map(case).collect(),
            ..Default::default()
        };
        let curves = curves(&sweeps, &points, &variants, &results);
        let fits: Vec<_> = curves
            .iter()
            .filter_map(|curve| curve.fit.as_ref().map(|fit| (curve.name.as_str(), fit.slope_ns, fit.intercept_ns)))
            .collect();
        assert_eq!(fits, [("flat", 1.0, 4.0), ("burn, iterations=1", 10.0, 2.0), ("burn, iterations=3", 30.0, 2.0)]);
    }
}

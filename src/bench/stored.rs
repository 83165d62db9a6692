//! Reads a stored result, and brings one of an earlier release up to date. No other code knows of those.

use std::f64::consts::SQRT_2;

use serde::Deserialize;
use serde_json::{Value, json};

use super::results::{Results, SCHEMA};
use crate::error::{Result, failure};
use crate::quality::visibility::VISIBLE_MEAN;

const REMEDY: &str = "`normlab bench --export-json FILE` writes one";

impl Results {
    /// A file holds one result, or the array that `report` makes of several. It gives at least one.
    pub(crate) fn parse(text: &str) -> Result<Vec<Self>> {
        let runs = match serde_json::from_str(text).map_err(not_a_result)? {
            Value::Array(several) => several,
            one => vec![one],
        };
        let results: Vec<Self> = runs.into_iter().map(read_run).collect::<Result<_>>()?;
        if results.is_empty() || results.iter().any(|result| result.cases.is_empty()) {
            return Err(failure!("it has no cases, so it is not a result; {REMEDY}"));
        }
        Ok(results)
    }
}

fn not_a_result(reason: impl std::fmt::Display) -> crate::error::Error {
    failure!("this is not a normlab result ({reason}); {REMEDY}")
}

fn read_run(mut run: Value) -> Result<Results> {
    let schema = run["schema"].as_u64().ok_or_else(|| not_a_result("it has no schema"))?;
    if schema != SCHEMA {
        return Err(failure!("this is schema {schema}, and this normlab reads schema {SCHEMA}; update normlab"));
    }
    if let Some(cases) = run["cases"].as_array_mut() {
        cases.iter_mut().for_each(upgrade);
    }
    Results::deserialize(run).map_err(not_a_result)
}

fn upgrade(case: &mut Value) {
    // It has only the frame's interval. Its `flat` is taken to have had as wide a one.
    if let (Some(above), true) = (case["above_flat_ns"].as_f64(), case["above_flat"].is_null()) {
        let time = |key: &str| case["gpu_ns"][key].as_f64();
        let reach = time("median").zip(time("ci_low")).map(|(median, low)| SQRT_2 * (median - low));
        let [low, high] = [-1.0, 1.0].map(|sign: f64| reach.map(|reach| above + sign * reach));
        case["above_flat"] = json!({ "median": above, "ci_low": low, "ci_high": high });
    }
    // With no worst region, it is judged by its mean alone.
    if let (Some(mean), true) = (case["difference"]["mean"].as_f64(), case["difference"]["visible"].is_null()) {
        case["difference"]["visible"] = (mean >= VISIBLE_MEAN).into();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_early_result_gets_its_time_above_flat_and_its_verdict() {
        let case =
            json!({ "gpu_ns": { "median": 50, "ci_low": 47 }, "above_flat_ns": 20, "difference": { "mean": 0.5 } });
        let read = Results::parse(&json!({ "schema": 1, "cases": [case] }).to_string()).unwrap().remove(0);
        let above = read.cases[0].above_flat.unwrap();
        assert_eq!((above.median, above.ci_high), (20.0, Some(20.0 + 3.0 * SQRT_2)));
        assert!(read.cases[0].difference.as_ref().unwrap().visible);
    }
}

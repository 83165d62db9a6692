//! `doctor --full`: each claim of the README, against an answer that is known in another way.
//!
//! It runs normlab's own commands as a user would, each in a process of its own. So a driver that crashes in one check
//! costs no other.

mod claims;
mod lines;
mod runner;

use crate::bench::doctor::{Check, Diagnosis};
use crate::error::Result;
use runner::Runner;

/// Adds the checks that follow those of the timer. `device_flags` choose the device. `watch` is told what is going on,
/// and returns false to stop.
pub fn add_checks(
    diagnosis: &mut Diagnosis,
    device_flags: Vec<String>,
    watch: &mut dyn FnMut(&str) -> bool,
) -> Result<()> {
    let runner = Runner::new(device_flags, diagnosis.device.is_software())?;
    let mut add = |name: &str, check: &dyn Fn() -> Result<Vec<Check>>| {
        if !watch(name) {
            return diagnosis.not_checked.push(format!("{name}: the run was interrupted"));
        }
        diagnosis.checks.extend(check().unwrap_or_else(|error| {
            // The message may name a path, so it stays out of the table.
            crate::output::say(format_args!("{name}: {error}"));
            vec![Check::new(name, false, "a result", "the command failed")]
        }));
    };
    add("images", &|| claims::images(&runner));
    add("bench", &|| claims::small_differences(&runner));
    if !runner.is_software {
        add("cold cache", &|| claims::cold_cache(&runner));
    }
    for shader in &lines::SHADERS {
        add(&format!("lines of {}", shader.name), &|| lines::check(&runner, shader));
    }
    add("bound by vertices", &|| lines::bound_by_vertices(&runner));
    add("tune", &|| claims::tuning(&runner));
    add("app", &|| claims::in_a_program(&runner));
    if runner.is_software {
        diagnosis.not_checked.push("cold cache: a software driver has no cache of its own".to_owned());
    }
    Ok(())
}

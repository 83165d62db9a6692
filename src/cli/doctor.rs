//! `normlab doctor`

use super::scene_args::{DeviceArgs, using};
use super::status::Status;
use super::{signals, terminal};
use crate::bench::doctor::{Check, Diagnosis, examine};
use crate::error::{Result, failure};
use crate::output::to_json;
use crate::render::Renderer;
use crate::report::Table;
use crate::report::units::{or_nothing, time};
use crate::self_check::add_checks;

#[derive(clap::Args)]
pub struct Args {
    /// Also check images, bench, profile, tune and app against known answers, in about two minutes
    #[arg(long)]
    full: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    device: DeviceArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let mut diagnosis = using(Renderer::new(&self.device.options())?, examine)?;
        if self.full {
            add_checks(&mut diagnosis, self.device.flags(), &mut terminal::watch_with_no_end())?;
        }
        terminal::print(if self.json { to_json(&diagnosis) } else { as_text(&diagnosis) })?;
        if !diagnosis.trusted {
            return Err(failure!(
                "this driver's timestamps cannot be trusted; close other programs and try again, or update the driver"
            ));
        }
        match diagnosis.checks.iter().filter(|check| !check.passed).count() {
            _ if signals::is_interrupted() => Ok(Status::Interrupted),
            0 => Ok(Status::Done),
            failed => Err(failure!(
                "{failed} of the checks failed; close other programs and try again, and if they still do, please report this table"
            )),
        }
    }
}

fn as_text(Diagnosis { device, trusted, checks, not_checked, resolution_ns, floor_ns }: &Diagnosis) -> String {
    let mut table = Table::new(["check", "result", "expected", "found"]);
    for Check { name, passed, expected, found } in checks {
        table.row([name.as_str(), if *passed { "ok" } else { "FAILED" }, expected, found]);
    }
    let left_out: String = not_checked.iter().map(|reason| format!("Not checked: {reason}\n")).collect();
    let [period, resolution, floor] =
        [device.timestamp_period_ns, *resolution_ns, *floor_ns].map(|figure| or_nothing(figure, time));
    format!(
        "normlab {} on {}\n{device}\n\n{table}{left_out}\nTimer resolution: {resolution} as seen; a tick is {period}, in {} bits\nTimer floor: an empty pass reads as {floor}\n{}",
        env!("CARGO_PKG_VERSION"),
        std::env::consts::OS,
        device.timestamp_valid_bits,
        if *trusted { "\nThese timestamps can be trusted.\n" } else { "" }
    )
}

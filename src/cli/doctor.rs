//! `normlab doctor`

use super::scene_args::{DeviceArgs, using};
use super::status::Status;
use super::terminal;
use crate::bench::doctor::{Diagnosis, examine};
use crate::error::{Result, failure};
use crate::output::to_json;
use crate::render::Renderer;
use crate::report::Table;
use crate::report::units::{or_nothing, time};

#[derive(clap::Args)]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    device: DeviceArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let diagnosis = using(Renderer::new(&self.device.options())?, examine)?;
        terminal::print(if self.json { to_json(&diagnosis) } else { as_text(&diagnosis) })?;
        if !diagnosis.trusted {
            return Err(failure!(
                "this driver's timestamps cannot be trusted; close other programs and try again, or update the driver"
            ));
        }
        Ok(Status::Done)
    }
}

fn as_text(Diagnosis { device, trusted, checks, resolution_ns, floor_ns }: &Diagnosis) -> String {
    let mut table = Table::new(["check", "result", "finding"]);
    checks.iter().for_each(|check| table.row([check.name, if check.passed { "ok" } else { "FAILED" }, &check.finding]));
    let [period, resolution, floor] =
        [device.timestamp_period_ns, *resolution_ns, *floor_ns].map(|figure| or_nothing(figure, time));
    format!(
        "{device}\n\n{table}\nTimer resolution: {resolution} as seen; a tick is {period}, in {} bits\nTimer floor: an empty pass reads as {floor}\n{}",
        device.timestamp_valid_bits,
        if *trusted { "\nThese timestamps can be trusted.\n" } else { "" }
    )
}

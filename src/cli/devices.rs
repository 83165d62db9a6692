//! `normlab devices`

use serde::Serialize;

use super::status::Status;
use super::terminal;
use crate::bench::results::DeviceInfo;
use crate::error::Result;
use crate::gpu::{Adapter, Wish, list_adapters};
use crate::output::to_json;
use crate::report::Table;

#[derive(clap::Args)]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Listed {
    index: usize,
    #[serde(flatten)]
    info: DeviceInfo,
    default: bool,
    pipeline_statistics: bool,
    msaa: Vec<u32>,
    unsuitable: Option<String>,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let adapters = list_adapters()?;
        let chosen = Adapter::choose(&adapters, Wish { timed: true, ..Wish::default() });
        let listed = |(index, adapter): (usize, &Adapter)| Listed {
            index,
            info: DeviceInfo::new(adapter),
            default: chosen.as_ref().is_ok_and(|&chosen| chosen == index),
            pipeline_statistics: adapter.has_statistics,
            msaa: adapter.msaa_choices(),
            unsuitable: adapter.unsuitable(),
        };
        let all: Vec<Listed> = adapters.iter().enumerate().map(listed).collect();
        if !all.is_empty() {
            terminal::print(if self.json { to_json(&all) } else { table(&all).to_string() })?;
        }
        chosen.map(|_| Status::Done)
    }
}

fn table(all: &[Listed]) -> Table {
    let mut table = Table::new(["index", "device", "type", "driver", "Vulkan", "timestamps", "statistics", "MSAA", ""]);
    for Listed { index, info, default, pipeline_statistics, msaa, unsuitable } in all {
        table.row([
            index.to_string().as_str(),
            &info.name,
            if info.is_software() { "cpu (software)" } else { &info.kind },
            &info.driver,
            &info.vulkan,
            &info.timestamp_period_ns.map_or("none".to_owned(), |period| {
                format!("{} bits of {} ns", info.timestamp_valid_bits, period as f32)
            }),
            if *pipeline_statistics { "yes" } else { "no" },
            &msaa.iter().map(u32::to_string).collect::<Vec<String>>().join(","),
            unsuitable.as_deref().unwrap_or(if *default { "default" } else { "" }),
        ]);
    }
    table
}

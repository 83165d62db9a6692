//! Timestamps around passes, and pipeline statistics.

use std::ffi::CStr;
use std::rc::Rc;

use ash::vk;

use super::call::call;
use super::handle::Owned;
use super::ticks::Clock;
use super::{Commands, Device};
use crate::error::Result;

type Pool = Rc<Owned<vk::QueryPool>>;

/// An effect's own passes, two more for transparency, and room for an overlay.
const MOST_PASSES: usize = 2 * crate::limits::PASSES.most as usize;

/// Times the passes of one frame. On a device with no timestamps it only runs them.
pub struct PassTimer {
    pool: Option<Pool>,
    passes: usize,
    times: [f64; MOST_PASSES],
}

impl PassTimer {
    pub fn new(device: &Rc<Device>) -> Result<Self> {
        let info =
            vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(2 * MOST_PASSES as u32);
        // SAFETY: `info` points to nothing.
        let create = || device.own("timestamps", |raw| unsafe { raw.create_query_pool(&info, None) });
        Ok(Self {
            pool: (device.adapter.timestamp_bits() > 0).then(create).transpose()?.map(Rc::new),
            passes: 0,
            times: [0.0; MOST_PASSES],
        })
    }

    pub fn begin_frame(&mut self, commands: &mut Commands, passes: usize) {
        assert!(passes <= MOST_PASSES);
        self.passes = 0;
        self.pool.iter().for_each(|pool| commands.reset_queries(pool, 2 * passes as u32));
    }

    /// Barrier, stamp, barrier, pass, stamp. Any simpler placement lets one pass's work into
    /// another's time on some driver; `docs/benchmarking.md` has the figures.
    pub fn pass(&mut self, commands: &mut Commands, name: &Rc<CStr>, record: impl FnOnce(&mut Commands)) {
        let first = 2 * self.passes as u32;
        self.passes += 1;
        commands.labelled(name, |commands| {
            self.stamp(commands, first, "opens the pass's time, once all earlier commands are done");
            commands.full_barrier("a timestamp does not hold back later commands, so the pass could start before it");
            record(commands);
            self.stamp(
                commands,
                first + 1,
                "closes the pass's time; outside the rendering scope, so that a tiler has finished",
            );
        });
    }

    fn stamp(&self, commands: &mut Commands, query: u32, why: &'static str) {
        if let Some(pool) = &self.pool {
            // SAFETY: `begin_frame` has held the pool and reset this query, and the queue has timestamps.
            commands.record(
                "vkCmdWriteTimestamp2",
                || format!("query {query}, at ALL_COMMANDS"),
                why,
                |raw, buffer| unsafe {
                    raw.cmd_write_timestamp2(buffer, vk::PipelineStageFlags2::ALL_COMMANDS, pool.raw, query);
                },
            );
        }
    }

    /// Each pass's nanoseconds, or `None` if any stamp is invalid. Call it once, after the frame's fence.
    pub fn read(&mut self) -> Result<Option<&[f64]>> {
        let passes = std::mem::take(&mut self.passes);
        let Some(pool) = self.pool.as_ref().filter(|_| passes > 0) else { return Ok(None) };
        let mut stamps = [[0; 2]; 2 * MOST_PASSES];
        read_queries(pool, &mut stamps[..2 * passes])?;
        let device = &pool.device;
        let clock = Clock { period_ns: device.timestamp_period().into(), valid_bits: device.adapter.timestamp_bits() };
        for (time, stamps) in self.times.iter_mut().zip(&stamps.as_chunks().0[..passes]) {
            match *stamps {
                [[start, (1..)], [end, (1..)]] if let Some(nanoseconds) = clock.nanoseconds(start, end) => {
                    *time = nanoseconds
                }
                _ => return Ok(None),
            }
        }
        Ok(Some(&self.times[..passes]))
    }
}

impl Device {
    /// MoltenVK refines the period as it runs.
    fn timestamp_period(&self) -> f32 {
        if !self.adapter.has_portability_subset {
            return self.adapter.timestamp_period;
        }
        // SAFETY: this only reads, and the physical device is the instance's.
        unsafe { self.instance.raw.get_physical_device_properties(self.physical) }.limits.timestamp_period
    }
}

/// Counts shader invocations. Counting may slow a GPU, so it is never done in a timed frame.
pub struct Statistics(Pool);

impl Statistics {
    /// `None` where the device cannot count.
    pub fn new(device: &Rc<Device>) -> Result<Option<Self>> {
        use vk::QueryPipelineStatisticFlags as Count;
        let info = vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::PIPELINE_STATISTICS)
            .query_count(1)
            .pipeline_statistics(
                Count::VERTEX_SHADER_INVOCATIONS | Count::CLIPPING_PRIMITIVES | Count::FRAGMENT_SHADER_INVOCATIONS,
            );
        // SAFETY: `info` points to nothing, and the feature is enabled where the adapter has it.
        let create = || device.own("statistics", |raw| unsafe { raw.create_query_pool(&info, None) });
        device.adapter.has_statistics.then(|| Ok(Self(Rc::new(create()?)))).transpose()
    }

    pub fn around(&self, commands: &mut Commands, record: impl FnOnce(&mut Commands)) {
        let pool = &self.0;
        commands.reset_queries(pool, 1);
        // SAFETY: the pool is held, and its query was just reset.
        commands.record("vkCmdBeginQuery", String::new, "", |raw, buffer| unsafe {
            raw.cmd_begin_query(buffer, pool.raw, 0, vk::QueryControlFlags::empty());
        });
        record(commands);
        // SAFETY: this closes the query above, outside any rendering scope as that was.
        commands
            .record("vkCmdEndQuery", String::new, "", |raw, buffer| unsafe { raw.cmd_end_query(buffer, pool.raw, 0) });
    }

    /// Vertex invocations, primitives after clipping, and fragment invocations. It takes `self`
    /// because lavapipe gives a wrong count on a second read.
    pub fn read(self) -> Result<Option<[u64; 3]>> {
        let mut counts = [[0; 4]];
        read_queries(&self.0, &mut counts)?;
        let [[vertices, primitives, fragments, available]] = counts;
        Ok((available != 0).then_some([vertices, primitives, fragments]))
    }
}

impl Commands {
    fn reset_queries(&mut self, pool: &Pool, count: u32) {
        self.hold(pool);
        let why = "until a query is reset, it still gives its last value";
        // SAFETY: the pool is held and has this many queries.
        self.record(
            "vkCmdResetQueryPool",
            || format!("{count} queries"),
            why,
            |raw, buffer| unsafe {
                raw.cmd_reset_query_pool(buffer, pool.raw, 0, count);
            },
        );
    }
}

/// The last word of each result says whether it is available. This never waits.
fn read_queries<const WORDS: usize>(pool: &Pool, results: &mut [[u64; WORDS]]) -> Result<()> {
    let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WITH_AVAILABILITY;
    call("read its queries", || {
        // SAFETY: `results` has room for these queries, each with its availability.
        match unsafe { pool.device.raw.get_query_pool_results(pool.raw, 0, results, flags) } {
            Err(vk::Result::NOT_READY) => Ok(()),
            other => other,
        }
    })
}

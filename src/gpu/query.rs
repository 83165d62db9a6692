//! Queries: timestamps and pipeline statistics.

use std::cell::RefCell;
use std::rc::Rc;

use ash::vk;
use bytemuck::{Pod, Zeroable};

use super::call::call;
use super::handle::Owned;
use super::ticks::Clock;
use super::{Commands, Device};
use crate::error::Result;

type Pool = Rc<Owned<vk::QueryPool>>;

/// A query's result, as Vulkan writes it.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
struct QueryResult {
    ticks: u64,
    available: u64,
}

/// A timestamp query pool, with a mark for each query that a row has taken.
struct SharedPool {
    pool: Pool,
    taken: RefCell<Vec<bool>>,
}

/// Hands out rows of timestamps from as few query pools as it can. Metal allows a program about 32 of them,
/// and past that MoltenVK reports success and then gives every query of a pool the same value.
pub struct TimestampPools {
    pub(super) device: Rc<Device>,
    pools: RefCell<Vec<Rc<SharedPool>>>,
}

/// A row of timestamps. It must outlive the commands that write it, since its queries are then used again.
pub struct Timestamps {
    shared: Rc<SharedPool>,
    first: u32,
    results: Vec<QueryResult>,
    reset: u32,
    written: u32,
}

impl TimestampPools {
    /// Metal allows 4,096.
    const QUERIES: usize = 1024;

    pub fn new(device: &Rc<Device>) -> Rc<Self> {
        Rc::new(Self { device: device.clone(), pools: RefCell::default() })
    }

    /// `None` where the device has no timestamps.
    pub fn row(&self, length: usize) -> Result<Option<Timestamps>> {
        assert!((1..=Self::QUERIES).contains(&length));
        if self.device.adapter.timestamp_bits() == 0 {
            return Ok(None);
        }
        let mut pools = self.pools.borrow_mut();
        let room = |shared: &Rc<SharedPool>| {
            let first = shared.taken.borrow().windows(length).position(|marks| !marks.contains(&true))?;
            Some((shared.clone(), first))
        };
        let (shared, first) = match pools.iter().find_map(room) {
            Some(found) => found,
            None => (pools.push_mut(self.new_pool()?).clone(), 0),
        };
        shared.taken.borrow_mut()[first..][..length].fill(true);
        let results = vec![QueryResult::default(); length];
        Ok(Some(Timestamps { shared, first: first as u32, results, reset: 0, written: 0 }))
    }

    fn new_pool(&self) -> Result<Rc<SharedPool>> {
        let info =
            vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(Self::QUERIES as u32);
        // SAFETY: `info` points to nothing.
        let pool = Rc::new(self.device.own("timestamps", |raw| unsafe { raw.create_query_pool(&info, None) })?);
        Ok(Rc::new(SharedPool { pool, taken: RefCell::new(vec![false; Self::QUERIES]) }))
    }
}

impl Drop for Timestamps {
    fn drop(&mut self) {
        self.shared.taken.borrow_mut()[self.first as usize..][..self.results.len()].fill(false);
    }
}

impl Timestamps {
    /// Starts a row of `count`.
    pub fn reset(&mut self, commands: &mut Commands, count: u32) {
        assert!(count as usize <= self.results.len());
        (self.reset, self.written) = (count, 0);
        commands.reset_queries(&self.shared.pool, self.first, count);
    }

    /// The GPU writes the row's next timestamp once all earlier commands are done. Later ones do not wait for it.
    pub fn write(&mut self, commands: &mut Commands, why: &'static str) {
        let (pool, query) = (self.shared.pool.raw, self.first + self.written);
        let stage = vk::PipelineStageFlags2::ALL_COMMANDS;
        assert!(self.written < self.reset, "a query is reset before it is written");
        self.written += 1;
        // SAFETY: `reset` has held the pool and reset this query, and the queue has timestamps.
        unsafe { commands.device.raw.cmd_write_timestamp2(commands.outside_rendering(), stage, pool, query) };
        commands.explain("vkCmdWriteTimestamp2", format_args!("query {query}, at ALL_COMMANDS"), why);
    }

    /// The row's ticks, after its fence. One that is not available reads as 0, as a lost one does on Metal.
    pub fn read(&mut self) -> Result<impl Iterator<Item = u64>> {
        let results = &mut self.results[..self.written as usize];
        if !results.is_empty() {
            read_queries(&self.shared.pool, self.first, results)?;
        }
        Ok(results.iter().map(|timestamp| if timestamp.available != 0 { timestamp.ticks } else { 0 }))
    }
}

impl Device {
    pub fn clock(&self) -> Clock {
        let period = if self.adapter.has_portability_subset {
            // MoltenVK refines the period as it runs.
            // SAFETY: this only reads, and the physical device is the instance's.
            unsafe { self.instance.raw.get_physical_device_properties(self.physical) }.limits.timestamp_period
        } else {
            self.adapter.timestamp_period
        };
        Clock {
            period_ns: period.into(),
            valid_bits: self.adapter.timestamp_bits(),
            is_ordered: self.adapter.calibrated_timestamps.is_some(),
        }
    }
}

/// In the order of the flags that ask for them.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Invocations {
    pub vertices: u64,
    /// After clipping.
    pub primitives: u64,
    pub fragments: u64,
    available: u64,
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
        let (pool, flags) = (self.0.raw, vk::QueryControlFlags::empty());
        commands.reset_queries(&self.0, 0, 1);
        // SAFETY: the pool is held, and its query was just reset.
        unsafe { commands.device.raw.cmd_begin_query(commands.outside_rendering(), pool, 0, flags) };
        commands.explain("vkCmdBeginQuery", "", "");
        record(commands);
        // SAFETY: this closes the query above.
        unsafe { commands.device.raw.cmd_end_query(commands.outside_rendering(), pool, 0) };
        commands.explain("vkCmdEndQuery", "", "");
    }

    /// It takes `self` because lavapipe gives a wrong count on a second read.
    pub fn read(self) -> Result<Option<Invocations>> {
        let mut counts = [Invocations::default()];
        read_queries(&self.0, 0, &mut counts)?;
        Ok(Some(counts[0]).filter(|counts| counts.available != 0))
    }
}

impl Commands {
    fn reset_queries(&mut self, pool: &Pool, first: u32, count: u32) {
        self.hold(pool);
        // SAFETY: the pool is held and has this many queries.
        unsafe { self.device.raw.cmd_reset_query_pool(self.outside_rendering(), pool.raw, first, count) };
        let why = "until a query is reset, it still gives its last value";
        self.explain("vkCmdResetQueryPool", format_args!("{count} queries"), why);
    }
}

/// The last word of each result says whether it is available. This never waits.
fn read_queries<T: Pod>(pool: &Pool, first: u32, results: &mut [T]) -> Result<()> {
    let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WITH_AVAILABILITY;
    call("read its queries", || {
        // SAFETY: `results` has room for these queries, each with its availability.
        match unsafe { pool.device.raw.get_query_pool_results(pool.raw, first, results, flags) } {
            Err(vk::Result::NOT_READY) => Ok(()),
            other => other,
        }
    })
}

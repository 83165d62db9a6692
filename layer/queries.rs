//! The layer's timestamp queries. A recording borrows them in blocks, which go back when the last user of it is gone.

use std::sync::{Arc, Mutex};

use ash::vk;

use crate::lock;

pub const BLOCK: u32 = 32;
/// Metal has few pools, of at most 4,096 queries.
const POOL: u32 = 4096;
const MOST_POOLS: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Query {
    pub pool: vk::QueryPool,
    pub index: u32,
}

#[derive(Default)]
pub struct Stock {
    pools: Mutex<Vec<vk::QueryPool>>,
    /// The first query of each block that is free.
    free: Arc<Mutex<Vec<Query>>>,
}

pub struct Block {
    pub first: Query,
    free: Arc<Mutex<Vec<Query>>>,
}

impl Drop for Block {
    fn drop(&mut self) {
        lock(&self.free).push(self.first);
    }
}

impl Stock {
    pub unsafe fn borrow(&self, device: &ash::Device) -> Option<Block> {
        let mut free = lock(&self.free);
        if free.is_empty() {
            let mut pools = lock(&self.pools);
            if pools.len() == MOST_POOLS {
                return None;
            }
            let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(POOL);
            let pool = *pools.push_mut(device.create_query_pool(&info, None).ok()?);
            free.extend((0..POOL / BLOCK).map(|block| Query { pool, index: block * BLOCK }));
        }
        Some(Block { first: free.pop()?, free: self.free.clone() })
    }

    pub unsafe fn destroy(&self, device: &ash::Device) {
        for pool in lock(&self.pools).drain(..) {
            device.destroy_query_pool(pool, None);
        }
    }
}

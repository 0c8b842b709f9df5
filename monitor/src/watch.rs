//! A look at a running monitor from another thread. A watcher that falls behind misses samples, and holds up nothing.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, Weak};

use isoline_signal::StreamInfo;

use crate::block::Block;
use crate::monitor::Shared;
use crate::{Status, lock};

const KEEP_S: f64 = 2.0;

#[derive(Default)]
struct Waiting {
    info: Option<Arc<StreamInfo>>,
    blocks: VecDeque<Arc<Block>>,
    /// The first sample that is still wanted.
    next: u64,
}

#[derive(Default)]
pub(crate) struct Watchers(Mutex<Vec<Weak<Mutex<Waiting>>>>);

impl Watchers {
    pub fn add_block(&self, info: &StreamInfo, block: &Arc<Block>) {
        let mut watchers = lock(&self.0);
        watchers.retain(|watcher| watcher.strong_count() > 0);
        for watcher in watchers.iter().filter_map(Weak::upgrade) {
            let mut waiting = lock(&watcher);
            if waiting.info.as_deref() != Some(info) {
                waiting.info = Some(Arc::new(info.clone()));
            }
            let oldest = block.first.saturating_sub((KEEP_S * info.nominal_rate_hz) as u64);
            while waiting.blocks.pop_front_if(|old| old.end() <= oldest).is_some() {}
            waiting.blocks.push_back(Arc::clone(block));
        }
    }
}

/// Consecutive frames of counts.
pub struct Recent {
    pub info: Arc<StreamInfo>,
    pub first: u64,
    pub values: Vec<f64>,
}

/// It may outlive its monitor, and then tells how that ended.
pub struct Watch {
    shared: Arc<Shared>,
    waiting: Arc<Mutex<Waiting>>,
}

impl Watch {
    pub(crate) fn new(shared: &Arc<Shared>) -> Self {
        let waiting = Arc::default();
        lock(&shared.watchers.0).push(Arc::downgrade(&waiting));
        Self { shared: Arc::clone(shared), waiting }
    }

    pub fn status(&self) -> Status {
        lock(&self.shared.status).clone()
    }

    /// The oldest frames of the last 2 s that were not taken yet, up to `max_values`.
    pub fn take(&self, max_values: usize) -> Option<Recent> {
        let mut waiting = lock(&self.waiting);
        let first = waiting.blocks.front()?.first.max(waiting.next);
        let mut recent = Recent { info: waiting.info.clone()?, first, values: Vec::new() };
        let limit = first + (max_values / recent.info.leads.len()).max(1) as u64;
        waiting.next = first;
        while let Some(block) = waiting.blocks.front().filter(|_| waiting.next < limit).cloned() {
            let (end, place) = (block.end().min(limit), |sample: u64| (sample - block.first) as usize * block.leads);
            recent.values.extend_from_slice(&block.values[place(waiting.next)..place(end)]);
            waiting.next = end;
            waiting.blocks.pop_front_if(|block| block.end() == end);
        }
        Some(recent)
    }
}

//! What waits for the view. It keeps no more than a view could show, so a window that never looks costs bounded memory.

use std::collections::VecDeque;
use std::sync::Arc;

use isoline_analysis::News;
use isoline_signal::{Event, StreamInfo};

use crate::block::Block;
use crate::view::history_frames;

/// An hour at 300 beats a minute.
const MAX_BEATS: usize = 18_000;
const MAX_EVENTS: usize = 10_000;
/// An unpaced source waits while this share of the room is taken.
const BUSY_SHARE: f64 = 0.25;

#[derive(Default)]
pub(crate) struct Mailbox {
    /// With the leads' present names.
    info: Option<Arc<StreamInfo>>,
    room_frames: u64,
    blocks: VecDeque<Arc<Block>>,
    news: News,
    events: VecDeque<Event>,
}

pub(crate) struct Mail {
    pub info: Arc<StreamInfo>,
    pub blocks: VecDeque<Arc<Block>>,
    pub news: News,
    pub events: VecDeque<Event>,
}

impl Mailbox {
    pub fn describe(&mut self, info: &StreamInfo) {
        self.room_frames = history_frames(info) as u64;
        self.info = Some(Arc::new(info.clone()));
    }

    pub fn add_block(&mut self, block: &Arc<Block>) {
        while self.blocks.front().is_some_and(|oldest| block.end() - oldest.end() > self.room_frames) {
            self.blocks.pop_front();
        }
        self.blocks.push_back(Arc::clone(block));
    }

    pub fn add_news(&mut self, news: News) {
        self.news.append(news);
        self.news.keep_newest(MAX_BEATS);
    }

    pub fn add_event(&mut self, event: Event) {
        self.events.push_back(event);
        self.events.drain(..self.events.len().saturating_sub(MAX_EVENTS));
    }

    pub fn is_busy(&self) -> bool {
        let waiting = self.blocks.front().zip(self.blocks.back()).map_or(0, |(old, new)| new.end() - old.first);
        waiting as f64 > self.room_frames as f64 * BUSY_SHARE
    }

    /// `None` until the stream is known.
    pub fn take(&mut self) -> Option<Mail> {
        use std::mem::take;
        let info = self.info.clone()?;
        Some(Mail { info, blocks: take(&mut self.blocks), news: take(&mut self.news), events: take(&mut self.events) })
    }
}

//! Work that must not hold up the picture. Each job runs on a thread of its own, and answers with messages. One that
//! lasts shows its progress, and can be cancelled.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use egui::{Align2, Area, Frame, Id, ProgressBar, Rect, vec2};
use isoline_monitor::Severity;

use super::message::Message;
use super::theme;

/// A quicker job would only flash.
const SHOWN_AFTER: Duration = Duration::from_millis(250);

#[derive(Default)]
struct Progress {
    percent: AtomicU32,
    cancelled: AtomicBool,
}

struct Job {
    id: u64,
    /// Empty for one that works unseen.
    title: String,
    since: Instant,
    progress: Arc<Progress>,
    shown_percent: Option<u32>,
    thread: JoinHandle<Vec<Message>>,
}

#[derive(Default)]
pub struct Jobs {
    running: Vec<Job>,
    started: u64,
}

impl Jobs {
    /// `job` is given a function to tell its share done, which answers `false` once it is cancelled.
    pub fn start(
        &mut self,
        title: impl Into<String>,
        job: impl FnOnce(&mut dyn FnMut(f32) -> bool) -> Vec<Message> + Send + 'static,
    ) {
        let progress = Arc::<Progress>::default();
        let theirs = Arc::clone(&progress);
        let thread = std::thread::spawn(move || {
            let answer = job(&mut |share| {
                theirs.percent.store((share * 100.0) as u32, Relaxed);
                !theirs.cancelled.load(Relaxed)
            });
            if theirs.cancelled.load(Relaxed) { Vec::new() } else { answer }
        });
        self.started += 1;
        let (id, since) = (self.started, Instant::now());
        self.running.push(Job { id, title: title.into(), since, progress, shown_percent: None, thread });
    }

    pub fn cancel(&self, id: u64) {
        self.running.iter().filter(|job| job.id == id).for_each(|job| job.progress.cancelled.store(true, Relaxed));
    }

    pub fn is_idle(&self) -> bool {
        self.running.is_empty()
    }

    /// The answers of the jobs that have ended, if there are such jobs or any progress to show.
    pub fn tick(&mut self) -> Option<Vec<Message>> {
        let mut changed = false;
        for job in self.running.iter_mut().filter(|job| !job.title.is_empty() && job.since.elapsed() > SHOWN_AFTER) {
            let percent = job.progress.percent.load(Relaxed);
            changed |= job.shown_percent.replace(percent) != Some(percent);
        }
        let ended: Vec<_> = self.running.extract_if(.., |job| job.thread.is_finished()).collect();
        let failed =
            |_| vec![Message::Notify(Severity::Error, "An internal error stopped a task. Please report it.".into())];
        (changed || !ended.is_empty())
            .then(|| ended.into_iter().flat_map(|job| job.thread.join().unwrap_or_else(failed)).collect())
    }

    /// Cancels what runs and waits for it, so that no half-written file is left.
    pub fn finish(self) {
        self.running.iter().for_each(|job| job.progress.cancelled.store(true, Relaxed));
        self.running.into_iter().filter(|job| !job.title.is_empty()).for_each(|job| drop(job.thread.join()));
    }

    pub fn show(&self, context: &egui::Context, over: Rect, out: &mut Vec<Message>) {
        if self.running.iter().all(|job| job.shown_percent.is_none()) {
            return;
        }
        let area = Area::new(Id::unique("jobs")).pivot(Align2::RIGHT_TOP).order(egui::Order::Foreground);
        area.fixed_pos(over.right_top() + vec2(-12.0, 32.0)).show(context, |ui| {
            Frame::new().fill(theme::ui(theme::RAISED)).corner_radius(6).inner_margin(10).show(ui, |ui| {
                for (job, percent) in self.running.iter().filter_map(|job| Some((job, job.shown_percent?))) {
                    ui.horizontal(|ui| {
                        ui.add(ProgressBar::new(percent as f32 / 100.0).text(&job.title).desired_width(260.0));
                        if ui.button("Cancel").clicked() {
                            out.push(Message::CancelJob(job.id));
                        }
                    });
                }
            });
        });
    }
}

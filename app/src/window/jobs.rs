//! Work that must not hold up the picture. Each job runs on a thread of its own, and answers with messages.

use std::thread::JoinHandle;

use isoline_monitor::Severity;

use super::message::Message;

#[derive(Default)]
pub struct Jobs(Vec<JoinHandle<Vec<Message>>>);

impl Jobs {
    pub fn start(&mut self, job: impl FnOnce() -> Vec<Message> + Send + 'static) {
        self.0.push(std::thread::spawn(job));
    }

    /// Of the jobs that have ended.
    pub fn answers(&mut self) -> Vec<Message> {
        let failed =
            |_| vec![Message::Notify(Severity::Error, "An internal error stopped a task. Please report it.".into())];
        self.0.extract_if(.., |job| job.is_finished()).flat_map(|job| job.join().unwrap_or_else(failed)).collect()
    }
}

//! Many cases of one system, run by worker processes and gathered in a folder.

mod folder;
mod journal;
pub mod slurm;
pub mod worker;

use std::sync::Mutex;

pub use folder::Folder;
pub use journal::Index;

use super::probing::numeric_port;
use crate::{Result, System};
use journal::Journal;
use worker::{Launch, Worker};

/// How a case ended: `ok`, `failed`, `crashed` or `timeout`.
#[derive(Clone)]
pub struct Outcome {
    pub status: String,
    pub message: String,
    /// As text, which keeps every digit.
    pub metrics: Vec<String>,
}

impl Outcome {
    fn bad(status: &str, message: impl ToString) -> Self {
        let message = Vec::from_iter(message.to_string().split_whitespace()).join(" ");
        let message = message.replace(" | = ", "; ");
        Self { status: status.to_owned(), message, metrics: Vec::new() }
    }

    pub fn is_ok(&self) -> bool {
        self.status == "ok"
    }

    fn to_json(&self) -> String {
        serde_json::json!([self.status, self.message, self.metrics]).to_string()
    }

    fn from_json(text: &str) -> Option<Self> {
        let (status, message, metrics) = serde_json::from_str(text).ok()?;
        Some(Self { status, message, metrics })
    }
}

/// Of `count` tasks, this one takes the cases whose number leaves the remainder `index`.
#[derive(Clone, Copy)]
pub struct Task {
    pub index: usize,
    pub count: usize,
}

pub fn check_metrics(system: &System, metrics: &[String]) -> Result {
    metrics.iter().try_for_each(|metric| numeric_port(system, metric).map(drop))
}

/// Runs a task's share of the cases that are not `done`, and calls `tick` after each.
pub fn run(
    folder: &Folder,
    done: &Index,
    task: Task,
    (launch, workers): (&Launch, usize),
    tick: impl Fn() + Sync,
) -> Result {
    let journal = Mutex::new(Journal::open(folder, task.index)?);
    let is_due = |case: usize| case % task.count == task.index && !done.contains(case);
    let queue = Mutex::new(folder.cases()?.enumerate().filter(|(case, _)| is_due(*case)));
    let next = || queue.lock().expect("no holder panics").next();
    let work = || {
        let mut worker = Worker::new(launch);
        while let Some((case, values)) = next() {
            let outcome = worker.run(case + 1, &values?)?;
            journal.lock().expect("no holder panics").append(case, &outcome)?;
            tick();
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        let threads = Vec::from_iter((0..workers.min(done.missing())).map(|_| scope.spawn(work)));
        threads.into_iter().try_for_each(|thread| thread.join().expect("no worker's thread panics"))
    })
}

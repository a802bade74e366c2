//! Many cases of one system, run by worker processes and gathered in a folder.

mod folder;
mod job;
mod journal;
pub mod slurm;
pub mod worker;

use std::path::Path;
use std::sync::Mutex;

use fmuloop_master::interruption;
use fmuloop_master::scope::Scope;

pub use folder::Folder;
pub use job::{Job, Terms};
pub use journal::Index;

use super::probing::numeric_port;
use super::runner::Runner;
use crate::{Result, System};
use journal::Journal;
use worker::Worker;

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

/// Where cases run.
#[derive(Clone, Copy)]
pub enum Venue<'a> {
    /// In so many processes, which read their job from this file.
    Workers(&'a Path, usize),
    /// On this thread, since a program's own controller exists nowhere else.
    Here(&'a Job),
}

pub fn check_metrics(system: &System, metrics: &[String]) -> Result {
    metrics.iter().try_for_each(|metric| numeric_port(system, metric).map(drop))
}

/// Runs a task's share of the cases that are not `done`, and calls `tick` after each.
pub fn run(
    folder: &Folder,
    done: &Index,
    task: Task,
    venue: Venue,
    tick: impl Fn() + Sync,
) -> Result {
    let journal = Mutex::new(Journal::open(folder, task.index)?);
    let is_due = |case: usize| case % task.count == task.index && !done.contains(case);
    let queue = Mutex::new(folder.cases()?.enumerate().filter(|(case, _)| is_due(*case)));
    let next = || queue.lock().expect("no holder panics").next();
    let work = |run: &mut dyn FnMut(usize, &[String]) -> Result<Outcome>| {
        while let Some((case, values)) = next() {
            let outcome = run(case + 1, &values?)?;
            journal.lock().expect("no holder panics").append(case, &outcome)?;
            tick();
        }
        Ok(())
    };
    match venue {
        Venue::Here(job) => {
            let mut runner = Runner::default();
            work(&mut |case, values| {
                let outcome = job.run(&mut runner, case, values);
                // An interrupted case has not failed, and runs again.
                interruption::check().map(|()| outcome)
            })
        }
        Venue::Workers(job, count) => {
            let own = Scope::current();
            let feed = || {
                let mut worker = Worker::new(job);
                own.enter(|| work(&mut |case, values| worker.run(case, values)))
            };
            std::thread::scope(|scope| {
                let threads =
                    Vec::from_iter((0..count.min(done.missing())).map(|_| scope.spawn(feed)));
                threads.into_iter().try_for_each(|it| it.join().expect("no worker's thread panics"))
            })
        }
    }
}

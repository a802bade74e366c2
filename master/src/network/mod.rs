//! The running components and the signals between them.
//!
//! Algorithms differ in where they put communication points and in whether they repeat a step. The
//! moves that they make are the same, and are here: open the steps that begin at a point, take
//! those that end at one, and save and restore all components.

mod changes;
mod initialize;
mod inputs;
mod jumps;
mod node;
mod pass_on;
mod propagate;
mod ramps;
mod signals;
mod start;
mod threads;
mod workload;

use std::sync::Arc;
use std::time::Instant;

use rayon::ThreadPool;

pub use changes::Change;
pub use inputs::Input;
pub use node::Node;
pub use pass_on::may_pass_on;
pub use propagate::propagate;
pub use signals::{Feed, Signals};

use crate::Result;
use crate::component::{START_OF_STEP, Stepped};
use crate::interruption::Poll;
use crate::plan::{Clock, Point};
use changes::Changes;
use signals::Slots;
use workload::Workload;

pub struct Network {
    pub nodes: Vec<Node>,
    pub signals: Signals,
    pub slots: Slots,
    pub clock: Clock,
    /// The communication point that has been reached.
    pub now: Point,
    /// The first component that has asked to end the run, and when.
    pub ended: Option<(usize, f64)>,
    pub changes: Changes,
    /// How to get each recorded variable.
    pub columns: Vec<Feed>,
    pub(crate) interruption: Poll,
    /// The components in the order in which they step.
    order: Vec<usize>,
    /// For each component: those of one level do not wait for each other.
    levels: Vec<usize>,
    workload: Workload,
    at_start_of_step: Signals,
}

/// The master's own part of a saved state.
pub struct Saved {
    nodes: Vec<node::Progress>,
    signals: Signals,
    now: Point,
    ended: Option<(usize, f64)>,
    changes: Changes,
    columns: Vec<Feed>,
}

impl Network {
    /// Begins a step for each component that has finished its last.
    #[inline]
    pub fn open(&mut self) {
        let now = self.now;
        for node in self.nodes.iter_mut().filter(|node| node.is_due(now)) {
            node.progress.closes_on = self.clock.steps.min(now.count + node.period);
            node.open(&self.signals, now.time);
        }
    }

    /// Steps the components whose steps end at `end`. A slow one thus steps at the last moment, so
    /// that no one sees its outputs early. It leaves `now` alone, since the step may be taken back.
    #[inline]
    pub fn step(&mut self, end: Point) -> Result {
        if self.workload.wants_sample() {
            return self.step_and_time(end);
        }
        if let Some(pool) = self.workload.pool() {
            return self.step_on_threads(&Arc::clone(pool), end);
        }
        for &index in &self.order {
            let node = &mut self.nodes[index];
            if node.is_due(end) {
                if let Stepped::Ended(time) = node.step(&self.signals, &self.clock, end)? {
                    self.ended.get_or_insert((index, time));
                }
                node.publish(&mut self.signals, end.time)?;
            }
        }
        Ok(())
    }

    #[cold]
    fn step_and_time(&mut self, end: Point) -> Result {
        for position in 0..self.order.len() {
            let (index, began) = (self.order[position], Instant::now());
            if self.nodes[index].is_due(end) {
                self.step_one(index, end)?;
                self.workload.add(self.levels[index], began.elapsed());
            }
        }
        self.workload.end_sample();
        Ok(())
    }

    /// The same calls, and the same error if several components fail.
    #[inline(never)]
    fn step_on_threads(&mut self, pool: &ThreadPool, end: Point) -> Result {
        for level in 0..=self.order.iter().map(|&index| self.levels[index]).max().unwrap_or(0) {
            let (signals, clock) = (&self.signals, &self.clock);
            let due = (self.nodes.iter_mut().enumerate())
                .filter(|(index, node)| self.levels[*index] == level && node.is_due(end));
            let mut jobs =
                Vec::from_iter(due.map(|(index, node)| (index, node, Ok(Stepped::Completed))));
            threads::share(pool, &mut jobs, |(_, node, stepped)| {
                *stepped = node.step(signals, clock, end)
            });
            for (index, node, stepped) in jobs {
                if let Stepped::Ended(time) = stepped? {
                    self.ended.get_or_insert((index, time));
                }
                node.publish(&mut self.signals, end.time)?;
            }
        }
        Ok(())
    }

    /// Leaves some components out of [`step`](Self::step), for the algorithm to move itself.
    pub fn set_aside(&mut self, is_aside: impl Fn(usize) -> bool) {
        self.order.iter().filter(|&&it| is_aside(it)).for_each(|&it| self.levels[it] = usize::MAX);
        self.order.retain(|&index| !is_aside(index));
    }

    /// Steps one of those.
    pub fn step_one(&mut self, index: usize, end: Point) -> Result {
        let node = &mut self.nodes[index];
        if let Stepped::Ended(time) = node.step(&self.signals, &self.clock, end)? {
            self.ended.get_or_insert((index, time));
        }
        node.publish(&mut self.signals, end.time)
    }

    /// The threads that it steps on, if any.
    pub fn pool(&self) -> Option<&Arc<ThreadPool>> {
        self.workload.pool()
    }

    /// Prepares for taking back the step that has been opened.
    pub fn mark_start_of_step(&mut self) -> Result {
        self.at_start_of_step.assign(&self.signals);
        self.nodes.iter_mut().try_for_each(|node| node.component.save(START_OF_STEP))
    }

    /// Undoes the steps since the mark, even one that failed.
    pub fn take_back(&mut self) -> Result {
        self.signals.assign(&self.at_start_of_step);
        self.ended = None;
        self.nodes.iter_mut().try_for_each(|node| node.component.restore(START_OF_STEP))
    }

    pub fn is_lost(&self) -> bool {
        self.nodes.iter().any(|node| node.component.is_lost())
    }

    /// Saves everything between two steps. The components keep their parts in `slot`.
    pub fn save(&mut self, slot: usize) -> Result<Saved> {
        self.nodes.iter_mut().try_for_each(|node| node.component.save(slot))?;
        Ok(Saved {
            nodes: self.nodes.iter().map(|node| node.progress.clone()).collect(),
            signals: self.signals.clone(),
            now: self.now,
            ended: self.ended,
            changes: self.changes.clone(),
            columns: self.columns.clone(),
        })
    }

    pub fn restore(&mut self, slot: usize, saved: &Saved) -> Result {
        for (node, progress) in self.nodes.iter_mut().zip(&saved.nodes) {
            node.component.restore(slot)?;
            node.progress.clone_from(progress);
        }
        self.signals.assign(&saved.signals);
        (self.now, self.ended) = (saved.now, saved.ended);
        self.changes.clone_from(&saved.changes);
        self.columns.clone_from(&saved.columns);
        Ok(())
    }
}

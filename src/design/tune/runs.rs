//! Where a search's runs take place: here, or in a sweep's workers if an FMU might crash.
//!
//! A worker takes a whole run, which is much faster than isolating each call of the FMU.

use std::sync::Mutex;

use super::Problem;
use crate::design::runner::Runner;
use crate::design::sweep::worker::{Launch, Worker};
use crate::text::exact;
use crate::{Error, Result};

pub struct Runs<'a> {
    problem: &'a Problem<'a>,
    /// None if every model is this program's own.
    launch: Option<&'a Launch>,
    idle: Mutex<Vec<Worker<'a>>>,
}

impl<'a> Runs<'a> {
    pub fn new(problem: &'a Problem<'a>, launch: &'a Launch) -> Self {
        let has_files = problem.system.components.values().any(|it| it.fmu.path().is_some());
        Self { problem, launch: has_files.then_some(launch), idle: Mutex::default() }
    }

    /// Without values, that of the system as it was given.
    pub fn metric(&self, values: &[f64]) -> Result<f64> {
        let Some(launch) = self.launch else {
            let (system, metric) = (self.problem.system_with(values)?, &self.problem.metric);
            return Ok(Runner::default().final_values(&system, std::slice::from_ref(metric))?[0]);
        };
        let idle = || self.idle.lock().expect("no holder panics");
        let mut worker = idle().pop().unwrap_or_else(|| Worker::new(launch));
        let outcome = worker.run(0, &Vec::from_iter(values.iter().copied().map(exact)))?;
        idle().push(worker);
        let metric = outcome.metrics.first().and_then(|text| text.parse().ok());
        metric.ok_or_else(|| Error::simulation(outcome.message))
    }
}

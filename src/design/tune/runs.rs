//! Where a search's runs take place: here, or in a sweep's workers if an FMU might crash.
//!
//! A worker takes a whole run, which is much faster than isolating each call of the FMU.

use std::path::Path;
use std::sync::Mutex;

use super::Problem;
use crate::design::runner::Runner;
use crate::design::sweep::worker::Worker;
use crate::text::exact;
use crate::{Error, Result};

pub struct Runs<'a> {
    problem: &'a Problem<'a>,
    /// The file that workers read, if there are any.
    job: Option<&'a Path>,
    idle: Mutex<Vec<Worker<'a>>>,
}

impl<'a> Runs<'a> {
    pub fn new(problem: &'a Problem<'a>, job: Option<&'a Path>) -> Self {
        Self { problem, job, idle: Mutex::default() }
    }

    /// Without values, that of the system as it was given.
    pub fn metric(&self, values: &[f64]) -> Result<f64> {
        let Some(job) = self.job else {
            let (system, metric) = (self.problem.system_with(values)?, &self.problem.metric);
            return Ok(Runner::default().final_values(&system, std::slice::from_ref(metric))?[0]);
        };
        let idle = || self.idle.lock().expect("no holder panics");
        let mut worker = idle().pop().unwrap_or_else(|| Worker::new(job));
        let outcome = worker.run(0, &Vec::from_iter(values.iter().copied().map(exact)))?;
        idle().push(worker);
        let metric = outcome.metrics.first().and_then(|text| text.parse().ok());
        metric.ok_or_else(|| Error::simulation(outcome.message))
    }
}

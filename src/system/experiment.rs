//! How long to run a system, by which algorithm, and what to record.

use std::fmt;
use std::str::FromStr;

use fmuloop_fmu::internal::description::{Causality, Variable};
use indexmap::IndexSet;
use wildmatch::WildMatch;

use super::changes::Change;
use super::{Port, System, Value};
use crate::error::{Place, require};
use crate::{Error, Result};

/// The order in which components step and exchange values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// An input that feeds through to an output gets its value at the end of the step, and any
    /// other input its value at the start. Sampled loops are then exact.
    #[default]
    GaussSeidel,
    /// Every input gets its value at the start of the step.
    Jacobi,
    /// Repeats each step until inputs and outputs agree at its end, which solves algebraic loops.
    /// Every FMU has to be able to roll back.
    Iterative,
    /// Like Gauss-Seidel, with steps that follow an estimate of the coupling error.
    Adaptive,
}

const ALGORITHMS: [(&str, Algorithm); 4] = [
    ("gauss-seidel", Algorithm::GaussSeidel),
    ("jacobi", Algorithm::Jacobi),
    ("iterative", Algorithm::Iterative),
    ("adaptive", Algorithm::Adaptive),
];

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found =
            ALGORITHMS.iter().find(|(known, _)| *known == name).map(|(_, algorithm)| *algorithm);
        found.ok_or_else(|| {
            Error::input(format!("there is no algorithm `{name}`"))
                .suggest(name, ALGORITHMS.map(|known| known.0))
        })
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(
            ALGORITHMS.iter().find(|(_, known)| known == self).map_or("", |(name, _)| name),
        )
    }
}

/// A time as it was written, and where.
#[derive(Clone)]
pub(crate) struct Time {
    pub seconds: f64,
    pub written: Value,
    pub place: Option<Place>,
}

impl Time {
    pub(super) fn instant(written: Value) -> Result<Self> {
        Ok(Self { seconds: written.seconds()?, written, place: None })
    }

    pub(super) fn interval(written: Value) -> Result<Self> {
        let time = Self::instant(written)?;
        require!(time.seconds > 0.0, "expected a time above zero, not {}", time.written);
        Ok(time)
    }
}

/// What is not given comes from the components' default experiments.
#[derive(Clone, Default)]
pub(crate) struct Experiment {
    pub start: Option<Time>,
    pub stop: Option<Time>,
    pub step: Option<Time>,
    pub record_interval: Option<Time>,
    pub tolerance: Option<f64>,
    pub algorithm: Algorithm,
    /// Names and globs; none means every output.
    pub record: Vec<String>,
    pub coupling_tolerance: Option<f64>,
    pub max_step: Option<Time>,
    /// Whether inputs may have slopes; none leaves it to the algorithm.
    pub extrapolate: Option<bool>,
    /// In order of time.
    pub changes: Vec<Change>,
    pub isolate: bool,
    pub time_limit: Option<Time>,
    /// Simulated seconds per real second.
    pub real_time: Option<f64>,
    pub one_thread: bool,
}

impl Experiment {
    pub fn extrapolates(&self) -> bool {
        self.extrapolate
            .unwrap_or(matches!(self.algorithm, Algorithm::Iterative | Algorithm::Adaptive))
    }
}

impl System {
    /// Sets the start time, in seconds or as a quantity such as `"2 h"`.
    pub fn set_start(&mut self, time: impl Into<Value>) -> Result<&mut Self> {
        self.experiment.start = Some(Time::instant(time.into())?);
        Ok(self)
    }

    /// Sets the stop time.
    pub fn set_stop(&mut self, time: impl Into<Value>) -> Result<&mut Self> {
        self.experiment.stop = Some(Time::instant(time.into())?);
        Ok(self)
    }

    /// Sets the communication step.
    pub fn set_step(&mut self, step: impl Into<Value>) -> Result<&mut Self> {
        self.experiment.step = Some(Time::interval(step.into())?);
        Ok(self)
    }

    /// Gives one component a longer step: a multiple of the system's.
    pub fn set_component_step(
        &mut self,
        component: &str,
        step: impl Into<Value>,
    ) -> Result<&mut Self> {
        let index = self.component_index(component)?;
        self.components[index].step = Some(Time::interval(step.into())?);
        Ok(self)
    }

    /// Sets the time between recorded rows: a multiple of the step.
    pub fn set_record_interval(&mut self, interval: impl Into<Value>) -> Result<&mut Self> {
        self.experiment.record_interval = Some(Time::interval(interval.into())?);
        Ok(self)
    }

    /// Sets the relative tolerance that every FMU's solver is given.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<&mut Self> {
        require!(
            tolerance > 0.0 && tolerance < 1.0,
            "the tolerance must lie between 0 and 1, not {tolerance}"
        );
        self.experiment.tolerance = Some(tolerance);
        Ok(self)
    }

    /// Sets the relative error that `iterative` and `adaptive` allow in the inputs.
    pub fn set_coupling_tolerance(&mut self, tolerance: f64) -> Result<&mut Self> {
        require!(
            tolerance > 0.0 && tolerance < 1.0,
            "the coupling tolerance must lie between 0 and 1, not {tolerance}"
        );
        self.experiment.coupling_tolerance = Some(tolerance);
        Ok(self)
    }

    pub(crate) fn set_max_step(&mut self, step: Value) -> Result {
        Time::interval(step).map(|step| self.experiment.max_step = Some(step))
    }

    pub(crate) fn set_time_limit(&mut self, limit: Value) -> Result {
        Time::interval(limit).map(|limit| self.experiment.time_limit = Some(limit))
    }

    pub(crate) fn set_real_time(&mut self, speed: f64) -> Result {
        require!(speed > 0.0 && speed.is_finite(), "the speed must be above zero, not {speed}");
        self.experiment.real_time = Some(speed);
        Ok(())
    }

    /// Chooses the algorithm.
    pub fn set_algorithm(&mut self, algorithm: Algorithm) -> &mut Self {
        self.experiment.algorithm = algorithm;
        self
    }

    /// Records these variables in place of every output. A pattern is a name, or a glob with `*`
    /// and `?`.
    pub fn record(
        &mut self,
        patterns: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<&mut Self> {
        let patterns: Vec<String> = patterns.into_iter().map(Into::into).collect();
        patterns.iter().try_for_each(|pattern| self.matching(pattern).map(drop))?;
        self.experiment.record = patterns;
        Ok(self)
    }

    /// An element that is not in use is recorded only if it is named by itself.
    pub(crate) fn recorded(&self, is_used: impl Fn(Port) -> bool) -> Result<Vec<Port>> {
        if self.experiment.record.is_empty() {
            return Ok(self
                .ports()
                .filter(|&port| self.variable(port).causality == Causality::Output && is_used(port))
                .collect());
        }
        let mut ports = IndexSet::<Port>::new();
        for pattern in &self.experiment.record {
            let matches = self.matching(pattern)?;
            ports.extend(matches.iter().filter(|&&port| matches.len() == 1 || is_used(port)));
        }
        Ok(ports.into_iter().collect())
    }

    /// A glob passes over parameters and derivatives, unless it matches nothing else.
    pub(super) fn matching(&self, pattern: &str) -> Result<Vec<Port>> {
        if !pattern.contains(['*', '?']) {
            return self.ports_named(pattern);
        }
        let glob = WildMatch::new(pattern);
        let is_signal = |variable: &Variable| {
            matches!(variable.causality, Causality::Input | Causality::Output | Causality::Local)
                && variable.derivative_of.is_none()
        };
        // A glob within one component need not look at the others.
        let owner =
            pattern.split_once('.').and_then(|(name, _)| self.components.get_index_of(name));
        let components = owner.map_or(0..self.components.len(), |index| index..index + 1);
        let all = self
            .ports_in(components)
            .filter(|&port| self.variable(port).causality != Causality::Independent);
        let (signals, others): (Vec<_>, Vec<_>) = all
            .filter(|&port| glob.matches(&self.port_name(port)))
            .partition(|&port| is_signal(self.variable(port)));
        if signals.is_empty() && others.is_empty() {
            let globs =
                self.components.keys().filter(|_| !self.is_single).map(|name| format!("{name}.*"));
            return Err(
                Error::input(format!("`{pattern}` matches no variable")).suggest(pattern, globs)
            );
        }
        Ok(if signals.is_empty() { others } else { signals })
    }
}

//! How long to run a system, by which algorithm, and what to record.

use std::fmt;
use std::str::FromStr;

use fmuloop_standard::description::{Causality, Variability, Variable};
use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use wildmatch::WildMatch;

use super::changes::Change;
use super::{Port, Signal, System, Value};
use crate::error::{Place, require};
use crate::table::Date;
use crate::{Error, Result};

const MAX_THREADS: f64 = 1024.0;

/// The order in which components step and exchange values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum AlgorithmKind {
    /// An input that feeds through to an output gets its value at the end of the step, and any
    /// other input its value at the start. Sampled loops are then exact.
    GaussSeidel,
    /// Every input gets its value at the start of the step.
    Jacobi,
    /// Repeats each step until inputs and outputs agree at its end, which solves algebraic loops.
    /// Every FMU has to be able to roll back.
    Iterative,
    /// Like Gauss-Seidel, with steps that follow an estimate of the coupling error.
    Adaptive,
    /// Solves continuous parts together to the tolerance, and lets sampled parts tick at their own
    /// times. Other tools' FMUs co-simulate as under Gauss-Seidel.
    #[default]
    Auto,
}

impl AlgorithmKind {
    #[doc(hidden)]
    pub const ALL: [Self; 5] =
        [Self::Auto, Self::GaussSeidel, Self::Jacobi, Self::Iterative, Self::Adaptive];

    fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::GaussSeidel => "gauss-seidel",
            Self::Jacobi => "jacobi",
            Self::Iterative => "iterative",
            Self::Adaptive => "adaptive",
        }
    }
}

impl FromStr for AlgorithmKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|known| known.name() == name).ok_or_else(|| {
            let error = Error::input(format!("there is no algorithm `{name}`"));
            error.suggest(name, Self::ALL.map(Self::name))
        })
    }
}

impl fmt::Display for AlgorithmKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// A time as it was written, and where.
#[derive(Clone, Serialize, Deserialize)]
pub struct Time {
    /// For a date, 0 until the system is settled. A start at a date is time zero.
    pub seconds: f64,
    pub date: Option<Date>,
    pub written: Value,
    #[serde(skip)]
    pub place: Option<Place>,
}

impl Time {
    pub fn instant(written: Value) -> Result<Self> {
        let date = if let Value::Text(text) = &written { Date::parse(text) } else { None };
        match date.transpose()? {
            Some(date) => Ok(Self { seconds: 0.0, date: Some(date), written, place: None }),
            None => Self::duration(written),
        }
    }

    pub fn duration(written: Value) -> Result<Self> {
        Ok(Self { seconds: written.seconds()?, date: None, written, place: None })
    }

    pub fn interval(written: Value) -> Result<Self> {
        let time = Self::duration(written)?;
        require!(time.seconds > 0.0, "expected a time above zero, not {}", time.written);
        Ok(time)
    }
}

/// What is not given comes from the components' default experiments.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Experiment {
    pub start: Option<Time>,
    pub stop: Option<Time>,
    pub step: Option<Time>,
    pub record_interval: Option<Time>,
    pub tolerance: Option<f64>,
    pub algorithm: AlgorithmKind,
    /// Names and globs; none means every output.
    pub record: Vec<String>,
    /// The names and globs of each plot in a report; none leaves the choice to the report.
    pub plots: Vec<Vec<String>>,
    /// What each row has besides, for a report. No file keeps this.
    pub watched: Vec<Signal>,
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
    pub threads: Threads,
    /// Whether the FMUs' own logging is on.
    pub log: bool,
    /// Present where the system runs as an FMU.
    #[serde(skip)]
    pub importer: Option<Importer>,
}

/// What an importer has asked of a packed system. Such a one starts no process.
#[derive(Clone)]
pub struct Importer {
    /// In place of the system's own, which still ties time zero to a date.
    pub start: f64,
    pub stop: Option<f64>,
    /// Whether it solves the equations itself, by Model Exchange.
    pub solves: bool,
    /// The inputs and tunable parameters whose changes it expects to see at once.
    pub direct: Vec<Port>,
    /// The components whose corners it has an event indicator for.
    pub cornered: Vec<usize>,
}

impl Importer {
    /// A solver tries points beyond the stop time.
    pub fn may_run_on(&self) -> bool {
        self.solves || self.stop.is_none()
    }
}

/// The threads on which slow components may step side by side.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Threads {
    /// One for each core, if all components are known to bear that.
    #[default]
    WhereSafe,
    OnePerCore,
    Count(usize),
}

impl System {
    pub fn start_time(&self) -> f64 {
        self.experiment.importer.as_ref().map_or_else(|| self.own_start_time(), |it| it.start)
    }

    /// The start time that is given, or else the components' earliest.
    pub(crate) fn own_start_time(&self) -> f64 {
        let defaults =
            self.components.values().filter_map(|it| it.fmu.description.experiment.start);
        let given = self.experiment.start.as_ref().map(|time| time.seconds);
        given.or(defaults.reduce(f64::min)).unwrap_or(0.0)
    }

    pub fn set_start(&mut self, time: impl Into<Value>) -> Result<&mut Self> {
        self.experiment.start = Some(Time::instant(time.into())?);
        Ok(self)
    }

    pub fn set_stop(&mut self, time: impl Into<Value>) -> Result<&mut Self> {
        self.experiment.stop = Some(Time::instant(time.into())?);
        Ok(self)
    }

    pub fn set_step(&mut self, step: impl Into<Value>) -> Result<&mut Self> {
        self.experiment.step = Some(Time::interval(step.into())?);
        Ok(self)
    }

    pub fn set_component_step(
        &mut self,
        component: &str,
        step: impl Into<Value>,
    ) -> Result<&mut Self> {
        let index = self.component_index(component)?;
        self.components[index].step = Some(Time::interval(step.into())?);
        Ok(self)
    }

    pub fn set_record_interval(&mut self, interval: impl Into<Value>) -> Result<&mut Self> {
        self.experiment.record_interval = Some(Time::interval(interval.into())?);
        Ok(self)
    }

    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<&mut Self> {
        require!(
            tolerance > 0.0 && tolerance < 1.0,
            "the tolerance must lie between 0 and 1, not {tolerance}"
        );
        self.experiment.tolerance = Some(tolerance);
        Ok(self)
    }

    pub fn set_coupling_tolerance(&mut self, tolerance: f64) -> Result<&mut Self> {
        require!(
            tolerance > 0.0 && tolerance < 1.0,
            "the coupling tolerance must lie between 0 and 1, not {tolerance}"
        );
        self.experiment.coupling_tolerance = Some(tolerance);
        Ok(self)
    }

    pub fn set_max_step(&mut self, step: Value) -> Result {
        Time::interval(step).map(|step| self.experiment.max_step = Some(step))
    }

    pub fn set_time_limit(&mut self, limit: Value) -> Result {
        Time::interval(limit).map(|limit| self.experiment.time_limit = Some(limit))
    }

    pub fn set_threads(&mut self, count: f64) -> Result {
        require!(
            count.fract() == 0.0 && (1.0..=MAX_THREADS).contains(&count),
            "expected from 1 to {MAX_THREADS} threads, not {count}"
        );
        self.experiment.threads = Threads::Count(count as usize);
        Ok(())
    }

    pub fn set_real_time(&mut self, speed: f64) -> Result {
        require!(speed > 0.0 && speed.is_finite(), "the speed must be above zero, not {speed}");
        self.experiment.real_time = Some(speed);
        Ok(())
    }

    pub fn record(
        &mut self,
        patterns: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<&mut Self> {
        let patterns: Vec<String> = patterns.into_iter().map(Into::into).collect();
        patterns.iter().try_for_each(|pattern| self.matching(pattern).map(drop))?;
        self.experiment.record = patterns;
        Ok(self)
    }

    pub fn add_plot(&mut self, patterns: Vec<String>) -> Result {
        require!(!patterns.is_empty(), "a plot needs a variable");
        patterns.iter().try_for_each(|pattern| self.matching(pattern).map(drop))?;
        self.experiment.plots.push(patterns);
        Ok(())
    }

    /// An element that is not in use is recorded only if it is named by itself.
    pub fn recorded(&self, is_used: impl Fn(Port) -> bool) -> Result<Vec<Signal>> {
        if self.experiment.record.is_empty() {
            let outputs =
                self.own_connectors().filter(|it| !self.shown(*it).is_given() && is_used(it.port));
            return Ok(outputs
                .chain(self.recorded_by_default(&is_used).into_iter().map(Signal::from))
                .collect());
        }
        let mut ports = IndexSet::<Signal>::new();
        for pattern in &self.experiment.record {
            let matches = self.matching(pattern)?;
            ports.extend(matches.iter().filter(|it| matches.len() == 1 || is_used(it.port)));
        }
        Ok(ports.into_iter().collect())
    }

    /// The outputs. Without any, the states, and without those the local variables.
    fn recorded_by_default(&self, is_used: impl Fn(Port) -> bool) -> Vec<Port> {
        let those = |is_wanted: &dyn Fn(&Variable) -> bool| {
            Vec::from_iter(
                self.ports().filter(|&port| is_wanted(self.variable(port)) && is_used(port)),
            )
        };
        let states = || {
            let state =
                |port: Port| Some(Port { variable: self.variable(port).derivative_of?, ..port });
            IndexSet::<Port>::from_iter(self.ports().filter_map(state)).into_iter().collect()
        };
        let varies = |it: &Variable| {
            matches!(it.variability, Variability::Continuous | Variability::Discrete)
        };
        let choices: [&dyn Fn() -> Vec<Port>; 4] = [
            &|| those(&|it| it.causality == Causality::Output),
            &states,
            &|| those(&|it| it.causality == Causality::Local && varies(it)),
            &|| those(&|it| it.causality == Causality::Local),
        ];
        choices
            .into_iter()
            .map(|choice| choice())
            .find(|ports| !ports.is_empty())
            .unwrap_or_default()
    }

    /// A glob passes over parameters and derivatives, unless it matches nothing else.
    pub fn matching(&self, pattern: &str) -> Result<Vec<Signal>> {
        if !pattern.contains(['*', '?']) {
            return self.signals_named(pattern);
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
        let (signals, others): (Vec<_>, Vec<_>) =
            (self.all_connectors().chain(all.map(Signal::from)))
                .filter(|&signal| glob.matches(&self.signal_name(signal)))
                .partition(|&signal| is_signal(self.shown(signal)));
        if signals.is_empty() && others.is_empty() {
            if !pattern.ends_with(']')
                && let Ok(elements) = self.matching(&format!("{pattern}[*]"))
            {
                return Ok(elements);
            }
            let globs =
                self.components.keys().filter(|_| !self.is_single).map(|name| format!("{name}.*"));
            return Err(
                Error::input(format!("`{pattern}` matches no variable")).suggest(pattern, globs)
            );
        }
        Ok(if signals.is_empty() { others } else { signals })
    }
}

//! A system as the function that `trim` and `linearize` work on: from its states and some inputs or
//! parameters, to its rates and some outputs.

use std::collections::HashSet;

use fmuloop_master::Probe;
use fmuloop_standard::Type;
use fmuloop_standard::description::Causality;
use fmuloop_standard::fmi3::Storage;
use nalgebra::DVector;

use crate::error::require;
use crate::system::{Port, Signal};
use crate::{Error, Result, System, builtin};

/// The Jacobian is dense.
const MAX_STATES: usize = 500;

pub struct Plant {
    /// With the wires into the knobs cut.
    pub system: System,
    pub states: Vec<Port>,
    /// The inputs and parameters that are varied.
    pub knobs: Vec<Signal>,
    pub outputs: Vec<Signal>,
    /// The states and then the knobs, as the system starts.
    pub start: DVector<f64>,
    /// For those that start at zero, the largest value that a search has come by.
    pub peaks: DVector<f64>,
    /// One of its variables that has only the seven digits of a Float32.
    pub single_precision: Option<Port>,
    pub(super) probe: Probe,
    /// The positions of `states` among the probe's. The others stay where they start.
    chosen: Vec<usize>,
    /// The values of the knobs that the probe was started with; none if it has failed since.
    built_for: Option<Vec<f64>>,
}

/// Which components' states count.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    /// All but the metrics, which never come to rest.
    Whole,
    /// Those on the way from the knobs to the outputs.
    Between,
}

impl Plant {
    pub fn new(
        system: &System,
        knobs: &[String],
        outputs: &[String],
        scope: Scope,
    ) -> Result<Self> {
        let real = |name: &String| {
            let signal = system.signal(name)?;
            let ty = system.variable(signal.port).ty;
            require!(
                ty == Type::Real,
                "`{name}` is {ty}, and only a Real can be varied or followed"
            );
            Ok(signal)
        };
        let knobs: Vec<_> = knobs.iter().map(real).collect::<Result<_>>()?;
        let outputs: Vec<_> = outputs.iter().map(real).collect::<Result<_>>()?;
        let (mut first, mut cut, mut values) = (Probe::new(system)?, system.clone(), Vec::new());
        for (index, &knob) in knobs.iter().enumerate() {
            let name = system.signal_name(knob);
            require!(
                system.variable(knob.port).is_given(),
                "`{name}` is neither an input nor a parameter"
            );
            require!(!knobs[..index].contains(&knob), "`{name}` is named twice");
            let value = system.outward(knob).apply(first.read(knob.port)?);
            cut.set_constant(knob, &value.into())?;
            values.push(value);
        }
        drop(first);
        let probe = Probe::new(&cut)?;
        let matters = components_that_matter(&cut, &probe, &knobs, &outputs, scope)?;
        let chosen = Vec::from_iter(
            (0..probe.states.len())
                .filter(|&it| matters.contains(&probe.states[it].port.component)),
        );
        require!(
            chosen.len() <= MAX_STATES,
            "the system has {} states, and the limit is {MAX_STATES}",
            chosen.len()
        );
        let start: DVector<f64> = Vec::from_iter(
            chosen.iter().map(|&it| probe.states[it].start).chain(values.iter().copied()),
        )
        .into();
        let states = Vec::from_iter(chosen.iter().map(|&it| probe.states[it].port));
        let rates = chosen.iter().map(|&it| probe.states[it].derivative);
        let signals = knobs.iter().chain(&outputs).map(|signal| signal.port);
        let single_precision =
            first_float32(&cut, states.iter().copied().chain(rates).chain(signals));
        Ok(Self {
            system: cut,
            states,
            knobs,
            outputs,
            peaks: DVector::zeros(start.len()),
            start,
            single_precision,
            probe,
            chosen,
            built_for: Some(values),
        })
    }

    /// The size of each state and knob at a point: its value, or where that is zero its nominal one.
    pub fn sizes(&self, point: &DVector<f64>) -> DVector<f64> {
        let ports = self.states.iter().copied().chain(self.knobs.iter().map(|knob| knob.port));
        let size = |((port, value), start): ((Port, &f64), &f64)| {
            let seen = value.abs().max(start.abs());
            let nominal = self.system.variable(port).nominal.map(f64::abs);
            nominal.map_or(if seen > 0.0 { seen } else { 1.0 }, |nominal| seen.max(nominal))
        };
        Vec::from_iter(ports.zip(point).zip(&(self.start.abs() + &self.peaks)).map(size)).into()
    }

    /// The rates and then the outputs.
    pub fn evaluate(&mut self, point: &DVector<f64>) -> Result<DVector<f64>> {
        fmuloop_master::interruption::check()?;
        let (states, knobs) = point.as_slice().split_at(self.states.len());
        let mut inputs = Vec::new();
        let mut is_stale = self.built_for.is_none();
        for (index, (&knob, &value)) in self.knobs.iter().zip(knobs).enumerate() {
            for (port, own) in self.system.spread(knob, &value.into())? {
                if self.system.variable(port).causality == Causality::Input {
                    inputs.extend(own.as_number().map(|number| (port, number)));
                } else {
                    is_stale |= self.built_for.as_ref().is_some_and(|then| then[index] != value);
                }
            }
        }
        self.forget_probe();
        if is_stale {
            let system = self.with_knobs(knobs)?;
            self.probe = Probe::new(&system)?;
        }
        let mut all = Vec::from_iter(self.probe.states.iter().map(|state| state.start));
        self.chosen.iter().zip(states).for_each(|(&at, value)| all[at] = *value);
        let mut rates = all.clone();
        self.probe.evaluate(&all, &inputs, &mut rates)?;
        let mut results = Vec::from_iter(self.chosen.iter().map(|&at| rates[at]));
        for &output in &self.outputs {
            results.push(self.system.outward(output).apply(self.probe.read(output.port)?));
        }
        self.built_for = Some(knobs.to_vec());
        Ok(results.into())
    }

    /// The variable that holds the rate of each state.
    pub fn derivatives(&self) -> impl Iterator<Item = Port> {
        self.chosen.iter().map(|&at| self.probe.states[at].derivative)
    }

    /// Has the next evaluation start afresh, as it must after a failure.
    pub fn forget_probe(&mut self) {
        self.built_for = None;
    }

    /// A variable at the last point.
    pub fn read(&mut self, port: Port) -> Result<f64> {
        self.probe.read(port)
    }

    pub fn with_knobs(&self, values: &[f64]) -> Result<System> {
        let mut system = self.system.clone();
        self.knobs
            .iter()
            .zip(values)
            .try_for_each(|(&knob, &value)| system.set_constant(knob, &value.into()))?;
        Ok(system)
    }

    /// Of the states and then the knobs.
    pub fn names(&self) -> Vec<String> {
        let states = self.states.iter().map(|&port| self.system.port_name(port));
        states.chain(self.knobs.iter().map(|&knob| self.system.signal_name(knob))).collect()
    }
}

/// Among these variables, or else at the ends of the wires.
fn first_float32(system: &System, ports: impl Iterator<Item = Port>) -> Option<Port> {
    let wires = system.links().flat_map(|(output, input)| [output, input]);
    ports.chain(wires).find(|&port| {
        let description = &system.components[port.component].fmu.description;
        description.storage(system.variable(port)) == Storage::Float32
    })
}

/// These names, with each array of an FMI 3 FMU replaced by its elements.
pub fn elements(system: &System, names: &[String]) -> Result<Vec<String>> {
    let expand = |name: &String| {
        let signals = system.signals_named(name)?;
        Ok(match system.shape_of(&signals) {
            Some(_) => signals.iter().map(|&it| system.signal_name(it)).collect(),
            None => vec![name.clone()],
        })
    };
    Ok(names.iter().map(expand).collect::<Result<Vec<_>>>()?.concat())
}

/// A hidden component may feed them, and then holds its first outputs. It may not be among them.
fn components_that_matter(
    system: &System,
    probe: &Probe,
    knobs: &[Signal],
    outputs: &[Signal],
    scope: Scope,
) -> Result<HashSet<usize>> {
    let wires = Vec::from_iter(system.links().map(|(from, to)| [from.component, to.component]));
    let reach = |mut reached: HashSet<usize>, [near, far]: [usize; 2]| loop {
        let count = reached.len();
        wires
            .iter()
            .for_each(|wire| _ = reached.contains(&wire[near]) && reached.insert(wire[far]));
        if reached.len() == count {
            break reached;
        }
    };
    let mut sources = HashSet::from_iter(
        knobs.iter().flat_map(|&knob| system.ends(knob)).map(|end| end.port.component),
    );
    let mut sinks = HashSet::from_iter(outputs.iter().map(|output| output.port.component));
    if scope == Scope::Whole {
        let is_metric = |index: &usize| {
            builtin::entry_of(&system.components[*index].fmu)
                .is_some_and(|it| it.group() == "metrics")
        };
        let dynamic = Vec::from_iter(
            probe.states.iter().map(|state| state.port.component).filter(|it| !is_metric(it)),
        );
        // Another tool's FMU may have states even where nothing follows it.
        let foreign = (0..system.components.len()).filter(|&it| {
            probe.hidden(it).is_some()
                && (system.is_single || !system.components[it].fmu.answers_queries())
        });
        let all = Vec::from_iter(dynamic.into_iter().chain(foreign));
        sources.extend(&all);
        sinks.extend(all);
    }
    let between = &reach(sources, [0, 1]) & &reach(sinks, [1, 0]);
    match (0..system.components.len())
        .filter(|it| between.contains(it))
        .find_map(|it| Some((it, probe.hidden(it)?)))
    {
        Some((index, reason)) => {
            let help = match (scope, system.is_single) {
                (_, true) => "`identify` finds a model from a step test, and needs no states",
                (Scope::Whole, _) => "leave the input that it drives --free, which cuts that wire",
                (Scope::Between, _) => {
                    "go around it with --from and --to, or use `identify`, which needs no states"
                }
            };
            Err(Error::input(format!("`{}` {reason}", system.component_name(index))).help(help))
        }
        None => Ok(between),
    }
}

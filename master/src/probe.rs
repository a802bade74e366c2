//! A system held at its start time, whose rates and outputs can be read at any states and inputs.

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::Interface;

use crate::component::{ModelExchange, Reals};
use crate::network::{Network, Signals, propagate};
use crate::system::{AlgorithmKind, Port, System};
use crate::{Error, Result, Simulation};

/// Rounds of an event, and of the values that it passes on.
const MAX_ROUNDS: usize = 100;
const EXACT_ROUNDS: usize = 10;

pub struct Probe {
    system: System,
    network: Network,
    /// For each component that keeps its outputs as they were at the start, the reason.
    hidden: Vec<Option<&'static str>>,
    pub states: Vec<State>,
    /// For each component, all the states that it declares.
    vectors: Vec<Vec<f64>>,
}

pub struct State {
    pub port: Port,
    pub derivative: Port,
    /// Within its component's vector.
    position: usize,
    pub start: f64,
}

impl Probe {
    pub fn new(system: &System) -> Result<Self> {
        let mut system = system.clone();
        (system.experiment.algorithm, system.experiment.real_time) = (AlgorithmKind::Auto, None);
        for spec in system.components.values_mut() {
            let description = &spec.fmu.description;
            let is_sampled = description.annotation.as_ref().is_some_and(|it| it.is_sampled);
            if description.model_exchange.is_some() && !is_sampled {
                (spec.interface, spec.step) = (Some(Interface::ModelExchange), None);
            }
        }
        let (system, plan, mut network) = Simulation::new(&system)?.into_parts();
        let (mut hidden, mut states, mut vectors) = (Vec::new(), Vec::new(), Vec::new());
        for (component, (spec, node)) in
            system.components.values().zip(&mut network.nodes).enumerate()
        {
            let (profile, fmu) = (&plan.profiles[component], &spec.fmu);
            let mut vector = vec![0.0; fmu.description.derivatives.len()];
            hidden.push(match node.component.model_exchange() {
                _ if profile.sample_time.is_some() || fmu.has_clocks() => Some("is sampled"),
                _ if profile.dead_time > 0.0 => Some("has a dead time"),
                None => Some("only co-simulates, and so hides its states"),
                Some(_) if vector.is_empty() => None,
                Some(equations) => {
                    equations.states(&mut vector)?;
                    for (position, rate) in
                        fmu.description.derivatives[..profile.states].iter().enumerate()
                    {
                        let variable =
                            fmu.variables()[rate.index].derivative_of.unwrap_or(rate.index);
                        states.push(State {
                            port: Port { component, variable },
                            derivative: Port { component, variable: rate.index },
                            position,
                            start: vector[position],
                        });
                    }
                    None
                }
            });
            vectors.push(vector);
        }
        Ok(Self { system, network, hidden, states, vectors })
    }

    /// Why a component's equations cannot be had, as the predicate of a sentence.
    pub fn hidden(&self, component: usize) -> Option<&'static str> {
        self.hidden[component]
    }

    /// Moves there, and writes the rates. `inputs` must have no wires. After an error the probe may
    /// be of no more use.
    pub fn evaluate(
        &mut self,
        states: &[f64],
        inputs: &[(Port, f64)],
        rates: &mut [f64],
    ) -> Result {
        for (state, value) in self.states.iter().zip(states) {
            self.vectors[state.port.component][state.position] = *value;
        }
        let time = self.network.now.time;
        self.each(|equations, vector| {
            equations.move_to(time, vector).and_then(|()| equations.enter_event())
        })?;
        for &(port, value) in inputs {
            self.network.nodes[port.component]
                .component
                .write(self.system.variable(port), &TypedValue::Real(value))?;
        }
        let is_hidden = Vec::from_iter(self.hidden.iter().map(Option::is_some));
        // A switch that moves changes outputs, which may move another one further down.
        let mut signals = None::<(Vec<f64>, Vec<_>)>;
        for round in 0.. {
            if round == MAX_ROUNDS {
                return Err(Error::simulation("the switches do not settle at this point"));
            }
            propagate(&self.system, &mut self.network, &is_hidden)?;
            let mut is_unsettled = false;
            self.each(|equations, _| {
                equations.update().map(|wishes| is_unsettled |= wishes.needs_update)
            })?;
            let Signals { reals, others, .. } = &self.network.signals;
            // An algebraic loop never comes out the same to the last bit.
            let noise = if round < EXACT_ROUNDS {
                0.0
            } else {
                1e-11 * reals.iter().fold(0.0, |most, it| it.abs().max(most))
            };
            let has_moved = signals.replace((reals.clone(), others.clone())).is_none_or(
                |(old_reals, old_others)| {
                    old_others != *others
                        || old_reals.iter().zip(reals).any(|(old, new)| (new - old).abs() > noise)
                },
            );
            if !is_unsettled && !has_moved {
                break;
            }
        }
        self.each(|equations, _| equations.leave_event())?;
        let mut slots = self.states.iter().zip(rates).peekable();
        for (component, vector) in self.vectors.iter().enumerate() {
            let mut own = vec![0.0; vector.len()];
            if slots.peek().is_some_and(|(state, _)| state.port.component == component) {
                let equations = self.network.nodes[component]
                    .component
                    .model_exchange()
                    .expect("it has states");
                equations.derivatives(&mut own)?;
            }
            while let Some((state, rate)) =
                slots.next_if(|(state, _)| state.port.component == component)
            {
                *rate = own[state.position];
            }
        }
        Ok(())
    }

    /// Any variable but a String, at the last point.
    pub fn read(&mut self, port: Port) -> Result<f64> {
        let Network { nodes, slots, signals, now, .. } = &mut self.network;
        let value = match slots
            .feed(&self.system, port)
            .filter(|_| self.hidden[port.component].is_some())
        {
            Some(feed) => Some(signals.number(&feed, now.time)),
            None => nodes[port.component].component.read(self.system.variable(port))?.number(),
        };
        value.ok_or_else(|| {
            Error::input(format!("`{}` is a String, not a number", self.system.port_name(port)))
        })
    }

    /// At the last point, how fast one component's `unknowns` change if some of its states and inputs
    /// move at these rates.
    pub fn directional_derivative(
        &mut self,
        unknowns: &[Port],
        direction: &[(Port, f64)],
    ) -> Result<Vec<f64>> {
        let reference = |port: Port| self.system.variable(port).reference;
        let (references, values) =
            direction.iter().map(|&(port, rate)| (reference(port), rate)).unzip();
        let (of, mut changes) =
            (Vec::from_iter(unknowns.iter().copied().map(reference)), vec![0.0; unknowns.len()]);
        let component = &mut self.network.nodes[unknowns[0].component].component;
        let equations = component.model_exchange().expect("it is not hidden");
        equations.directional_derivative(&of, &Reals { references, values }, &mut changes)?;
        Ok(changes)
    }

    fn each(&mut self, mut call: impl FnMut(&mut dyn ModelExchange, &[f64]) -> Result) -> Result {
        let shown = self
            .network
            .nodes
            .iter_mut()
            .zip(&self.vectors)
            .zip(&self.hidden)
            .filter(|it| it.1.is_none());
        shown
            .filter_map(|((node, vector), _)| Some((node.component.model_exchange()?, vector)))
            .try_for_each(|(equations, vector)| call(equations, vector))
    }
}

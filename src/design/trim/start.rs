//! The system that starts at a steady state.

use fmuloop_master::Probe;
use fmuloop_standard::description::Causality;
use fmuloop_standard::{Type, TypedValue};

use super::Trim;
use crate::system::Port;
use crate::{Result, System, Value};

/// The position of a state, and where it starts in place of its steady value.
type Stray = (usize, f64);

impl Trim {
    /// The system, and the states that it could not be given.
    pub fn system(&mut self) -> Result<(System, Vec<String>)> {
        let (states, knobs) = self.point.as_slice().split_at(self.plant.states.len());
        let mut system = self.plant.with_knobs(knobs)?;
        for (&port, &value) in self.plant.states.iter().zip(states) {
            if system.variable(port).takes_start_value() {
                system.set_constant(port, &value.into())?;
            }
        }
        let (mut off, rates) = self.try_out(&system)?;
        for (at, start) in off.clone() {
            for settings in self.ways_to_start(&system, at, start)? {
                let mut other = system.clone();
                let is_set =
                    settings.iter().all(|(port, value)| other.set_constant(*port, value).is_ok());
                if is_set
                    && let Ok((left, same)) = self.try_out(&other)
                    && left.len() < off.len()
                    && same.iter().zip(&rates).all(|(a, b)| (a - b).abs() < 1e-9)
                {
                    (system, off) = (other, left);
                }
            }
        }
        let names = off.iter().map(|&(at, _)| system.port_name(self.plant.states[at])).collect();
        Ok((system, names))
    }

    /// Parameters that may decide where a state starts: one that has the state's present `start`,
    /// and those of a block that can start at rest.
    fn ways_to_start(
        &mut self,
        system: &System,
        at: usize,
        start: f64,
    ) -> Result<Vec<Vec<(Port, Value)>>> {
        let component = self.plant.states[at].component;
        let ports = || system.ports_in(component..component + 1);
        let has_start = |&port: &Port| {
            let variable = system.variable(port);
            (variable.causality, variable.ty) == (Causality::Parameter, Type::Real)
                && system.constant(port) == Some(&TypedValue::Real(start))
        };
        let mut ways = Vec::from_iter(
            ports().filter(has_start).map(|port| vec![(port, self.point[at].into())]),
        );
        let named = |name: &str| ports().find(|&port| system.variable(port).name == name);
        if let (Some(output), Some(initial)) = (named("y"), named("initial_output")) {
            self.plant.evaluate(&self.point)?;
            let at_rest = named("start_at_rest").map(|port| (port, true.into()));
            ways.push(
                at_rest.into_iter().chain([(initial, self.plant.read(output)?.into())]).collect(),
            );
        }
        Ok(ways)
    }

    /// The states that would start elsewhere, and the scaled rates at the steady state.
    fn try_out(&self, system: &System) -> Result<(Vec<Stray>, Vec<f64>)> {
        let (mut probe, sizes) = (Probe::new(system)?, self.plant.sizes(&self.point));
        let (mut off, mut states) = (Vec::new(), Vec::new());
        let position = |port: Port| self.plant.states.iter().position(|&own| own == port);
        for state in &probe.states {
            let at = position(state.port);
            off.extend(
                at.filter(|&at| (state.start - self.point[at]).abs() > 1e-6 * sizes[at])
                    .map(|at| (at, state.start)),
            );
            states.push(at.map_or(state.start, |at| self.point[at]));
        }
        let mut rates = states.clone();
        probe.evaluate(&states, &[], &mut rates)?;
        let scaled = probe
            .states
            .iter()
            .zip(rates)
            .filter_map(|(state, rate)| Some(rate / self.spans[position(state.port)?]));
        Ok((off, scaled.collect()))
    }

    /// A single model becomes a component of the written system, so ports keep its short names.
    pub fn keep_names(&self, system: &mut System) -> Result {
        if !system.is_single {
            return Ok(());
        }
        let profiles = fmuloop_master::plan::Plan::outline(system)?.profiles;
        let is_shown = |&port: &Port| {
            let is_signal =
                matches!(system.variable(port).causality, Causality::Input | Causality::Output);
            is_signal && profiles.is_used(port) || self.plant.knobs.contains(&port.into())
        };
        let shown = Vec::from_iter(
            system.ports().filter(is_shown).map(|port| (system.port_name(port), port)),
        );
        system.qualify_names();
        // A name that no port can have is still there with its component's.
        shown
            .into_iter()
            .for_each(|(name, port)| _ = system.expose(&name, None, &[(port.into(), None)]));
        Ok(())
    }
}

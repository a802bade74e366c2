//! Estimates what it costs that a source on the grid switches within one of its own steps.
//!
//! The others learn of it only at the end of that step. Our own FMUs of FMI 2.0 say when it was. Of
//! any other that is a guess, so it is made only where no input moves: a sampled controller whose
//! ticks are on the grid looks just the same, and is exact.

use std::collections::HashSet;

use fmuloop_standard::Type;
use fmuloop_standard::description::{Causality, Variability};
use indexmap::IndexSet;

use super::roles::{Role, Roles};
use crate::algorithm::hold_error::{LIMIT, better_step};
use crate::network::{Feed, Network};
use crate::plan::{Clock, Plan, just_after};
use crate::system::{Port, Source, System};
use crate::text::exact;
use crate::{Error, Result};

#[derive(Clone)]
pub struct HiddenSwitches(Vec<Output>);

#[derive(Clone)]
struct Output {
    port: Port,
    feed: Feed,
    /// The times that its parameters name. A switch that is seen at one of them has been there.
    named: Vec<f64>,
    /// The switch that it has told of, if it tells.
    announced: Option<f64>,
    /// Its value, and the one before that.
    levels: [f64; 2],
    switches: u64,
    /// The clock's count at the first switch.
    first: u64,
    /// Whether it has come to a new level at every multiple of that, as sampled noise does.
    is_regular: bool,
    misplaced: f64,
    /// Its integral, over this much time.
    area: f64,
    duration: f64,
    lowest: f64,
    highest: f64,
}

impl HiddenSwitches {
    pub fn new(system: &System, plan: &Plan, roles: &Roles, network: &mut Network) -> Result<Self> {
        let driven = system.sources().filter(|(_, it)| !matches!(it, Source::Constant { .. }));
        let driven =
            driven.map(|it| it.0).chain(system.experiment.changes.iter().map(|it| it.port));
        let direct = system.experiment.importer.iter().flat_map(|it| &it.direct).copied();
        let driven = HashSet::<_>::from_iter(driven.chain(direct).map(|port| port.component));
        let is_hidden = |&port: &Port| {
            let (spec, variable) = (&system.components[port.component], system.variable(port));
            roles.of[port.component] == Role::Stepped
                && !roles.steps_off_grid(system, port.component)
                && !driven.contains(&port.component)
                // A component with a step of its own is held on purpose.
                && spec.step.is_none()
                && variable.variability == Variability::Discrete
                && variable.ty != Type::String
                && !spec.fmu.is_ticked(variable)
        };
        let mut outputs = Vec::new();
        for port in remembered(system, plan).into_iter().filter(is_hidden) {
            let Some(feed) = network.slots.feed(system, port) else { continue };
            let parameters = system.components[port.component].fmu.indices(Causality::Parameter);
            let times = parameters
                .map(|variable| Port { variable, ..port })
                .filter(|&it| system.variable(it).unit.as_deref() == Some("s"));
            let value = network.signals.number(&feed, network.now.time);
            outputs.push(Output {
                port,
                feed,
                named: times.filter_map(|it| system.constant(it)?.number()).collect(),
                announced: network.nodes[port.component].component.next_event()?,
                levels: [value, f64::NAN],
                switches: 0,
                first: 0,
                is_regular: true,
                misplaced: 0.0,
                area: 0.0,
                duration: 0.0,
                lowest: value,
                highest: value,
            });
        }
        Ok(Self(outputs))
    }

    /// At each point of the clock's grid.
    #[inline]
    pub fn observe(&mut self, network: &mut Network) -> Result {
        self.0.iter_mut().try_for_each(|output| output.observe(network))
    }

    /// For the output that is worst off, if it is above the limit.
    pub fn doubt(&self, system: &System) -> Option<Error> {
        let errors = self.0.iter().map(|it| (it.error(), it)).filter(|it| it.0 > LIMIT);
        let (error, output) = errors.max_by(|one, other| one.0.total_cmp(&other.0))?;
        let message = format!(
            "a switch of `{}` shows only at the end of its step, which may be an error of about {:.0} %",
            system.port_name(output.port),
            100.0 * error
        );
        let step = Clock::new(system).ok()?.step;
        let help = format!(
            "a step of {} s should do, or one that ends at every switch",
            exact(better_step(step, error, 1.0))
        );
        Some(Error::input(message).help(help).at(system.place_of(output.port.component)))
    }
}

impl Output {
    fn observe(&mut self, network: &mut Network) -> Result {
        let (now, [last, earlier]) = (network.now, self.levels);
        let step = now.time - network.clock.time(now.count - 1);
        let value = network.signals.number(&self.feed, now.time);
        (self.area, self.duration) = (self.area + last * step, self.duration + step);
        if value != last {
            let is_now = |time: f64| (now.time - time).abs() <= 1e-9 * step + 1e-14 * time.abs();
            let delay = match self.announced.filter(|&it| it <= just_after(now.time)) {
                Some(time) if is_now(time) => 0.0,
                Some(time) => now.time - time,
                None if self.named.iter().any(|&it| is_now(it)) => 0.0,
                None => 0.5 * step,
            };
            self.misplaced += (value - last).abs() * delay;
            self.switches += 1;
            self.first = if self.switches == 1 { now.count } else { self.first };
            self.is_regular &= now.count == self.switches * self.first && value != earlier;
            (self.levels, self.lowest, self.highest) =
                ([value, last], self.lowest.min(value), self.highest.max(value));
        }
        if self.announced.is_some() && network.ended.is_none() {
            self.announced = network.nodes[self.port.component].component.next_event()?;
            // What it says itself needs no excuse.
            self.is_regular = false;
        }
        Ok(())
    }

    /// As a share of the area of its own pulses.
    fn error(&self) -> f64 {
        if self.is_regular && self.switches > 2 {
            return 0.0;
        }
        let (above, below) =
            (self.area - self.lowest * self.duration, self.highest * self.duration - self.area);
        self.misplaced / above.min(below).max(self.misplaced).max(f64::MIN_POSITIVE)
    }
}

/// The outputs that reach a component whose results depend on when they switch.
fn remembered(system: &System, plan: &Plan) -> Vec<Port> {
    let profiles = &plan.profiles;
    let is_sampled = |input: Port| {
        let description = &system.components[input.component].fmu.description;
        profiles[input.component].sample_time.is_some()
            || description.is_clocked(system.variable(input))
    };
    let mut pending =
        Vec::from_iter((0..system.components.len()).filter(|&it| !profiles[it].is_static));
    let (mut passed, mut outputs) = (HashSet::new(), IndexSet::new());
    while let Some(component) = pending.pop() {
        for (&variable, source) in &system.components[component].sources {
            if let Source::Output { port, .. } = source
                && !is_sampled(Port { component, variable })
            {
                outputs.insert(*port);
                if profiles[port.component].is_static && passed.insert(port.component) {
                    pending.push(port.component);
                }
            }
        }
    }
    outputs.into_iter().collect()
}

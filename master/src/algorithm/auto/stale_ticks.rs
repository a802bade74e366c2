//! Notices a clock that ticks between the steps of an FMU which feeds it and cannot vary its step.

use super::member::Member;
use super::roles::Roles;
use crate::network::Network;
use crate::plan::{Plan, Point, just_after};
use crate::system::System;
use crate::text::rounded;
use crate::{Error, Result};

#[derive(Clone)]
pub struct StaleTicks {
    /// The components with such inputs, and whether each runs by Model Exchange.
    watched: Vec<(usize, bool)>,
    /// The first such tick: its component and its time.
    found: Option<(usize, f64)>,
}

impl StaleTicks {
    pub fn new(system: &System, plan: &Plan, roles: &Roles) -> Self {
        let is_rigid =
            |it: usize| system.components[it].step.is_none() && !roles.steps_off_grid(system, it);
        let periods = plan.schedule.output_periods(system, is_rigid);
        let stale = system.links().filter(|&(output, input)| {
            let description = &system.components[input.component].fmu.description;
            description.is_clocked(system.variable(input)) && periods[output.component] > 0
        });
        let mut watched = Vec::from_iter(
            stale.map(|(_, it)| (it.component, roles.of[it.component].is_exchanged())),
        );
        watched.dedup();
        Self { watched, found: None }
    }

    /// Before the step to `end`.
    #[inline]
    pub fn observe(&mut self, network: &mut Network, members: &[Member], end: Point) -> Result {
        for &(index, is_exchanged) in &self.watched {
            let next = match is_exchanged {
                true => Some(members[index].next_event),
                false => network.nodes[index].component.next_event()?,
            };
            let is_on_grid = end.time == network.clock.time(end.count);
            if !is_on_grid && next.is_some_and(|tick| tick <= just_after(end.time)) {
                self.found.get_or_insert((index, end.time));
            }
        }
        Ok(())
    }

    pub fn doubt(&self, system: &System) -> Option<Error> {
        let (index, time) = self.found?;
        let (name, time) = (system.component_name(index), rounded(time));
        let message = format!(
            "`{name}` ticks at t = {time} s, within a step of an FMU that feeds it and cannot vary its step"
        );
        let help = "choose a step that divides its clocks' intervals and shifts";
        Some(Error::input(message).help(help).at(system.place_of(index)))
    }
}

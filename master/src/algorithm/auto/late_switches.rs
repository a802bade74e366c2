//! Estimates what it costs that a signal switches between the steps of a component on the grid.
//!
//! The component gets the new value only with its next step, and misses a short pulse altogether.
//! The area that is misplaced in this way is judged against the area of the signal's own pulses.

use fmuloop_standard::Type;
use fmuloop_standard::description::Variability;

use super::roles::{Role, Roles};
use crate::Error;
use crate::algorithm::hold_error::{LIMIT, better_step, step_is_too_long};
use crate::network::{Feed, Network};
use crate::system::{Port, Source, System};

#[derive(Clone)]
pub struct LateSwitches(Vec<Wire>);

#[derive(Clone)]
struct Wire {
    input: Port,
    feed: Feed,
    /// The step of the input's component.
    step: f64,
    /// Whether its switches are communication points, or are seen only at the next one.
    is_announced: bool,
    /// Its value at the last communication point, and the one that the component has.
    last: f64,
    held: f64,
    misplaced: f64,
    /// Its integral, over this much time.
    area: f64,
    duration: f64,
    lowest: f64,
    highest: f64,
}

impl LateSwitches {
    pub fn new(system: &System, roles: &Roles, network: &Network) -> Self {
        let wire = |(input, source): (Port, &Source)| {
            let (switches, is_announced) = match source {
                Source::Constant { .. } => return None,
                Source::Column { holds, .. } => (*holds, true),
                Source::Output { port, .. } => {
                    let is_discrete = system.variable(*port).variability != Variability::Continuous;
                    let is_off_grid = roles.of[port.component] != Role::Stepped
                        || is_discrete && roles.steps_off_grid(system, port.component);
                    let is_ticked =
                        system.components[port.component].fmu.is_ticked(system.variable(*port));
                    let is_held = !roles.is_moving(source);
                    (is_off_grid && (is_discrete || is_held), is_held || is_ticked)
                }
            };
            let is_wanted = switches
                && roles.of[input.component] == Role::Stepped
                && system.variable(input).ty != Type::String;
            let feed = network.slots.feed(system, input).filter(|_| is_wanted)?;
            let last = network.signals.number(&feed, network.now.time);
            Some(Wire {
                input,
                feed,
                step: network.nodes[input.component].period as f64 * network.clock.step,
                is_announced,
                last,
                held: last,
                misplaced: 0.0,
                area: 0.0,
                duration: 0.0,
                lowest: last,
                highest: last,
            })
        };
        Self(system.sources().filter_map(wire).collect())
    }

    /// At each communication point, `elapsed` after the one before.
    #[inline]
    pub fn observe(&mut self, network: &Network, elapsed: f64) {
        for wire in &mut self.0 {
            let value = network.signals.number(&wire.feed, network.now.time);
            let unseen = if wire.is_announced { 0.0 } else { 0.5 * (value - wire.last).abs() };
            wire.misplaced += ((wire.last - wire.held).abs() + unseen) * elapsed;
            wire.area += wire.last * elapsed;
            wire.duration += elapsed;
            (wire.last, wire.lowest, wire.highest) =
                (value, wire.lowest.min(value), wire.highest.max(value));
            if network.nodes[wire.input.component].is_due(network.now) {
                wire.held = value;
            }
        }
    }

    /// For the wire that is worst off, if it is above the limit.
    pub fn doubt(&self, system: &System) -> Option<Error> {
        let errors = self.0.iter().map(|wire| (wire.error(), wire)).filter(|it| it.0 > LIMIT);
        let (error, wire) = errors.max_by(|one, other| one.0.total_cmp(&other.0))?;
        Some(step_is_too_long(system, wire.input, error, better_step(wire.step, error, 1.0)))
    }
}

impl Wire {
    fn error(&self) -> f64 {
        let (above, below) =
            (self.area - self.lowest * self.duration, self.highest * self.duration - self.area);
        self.misplaced / above.min(below).max(self.misplaced).max(f64::MIN_POSITIVE)
    }
}

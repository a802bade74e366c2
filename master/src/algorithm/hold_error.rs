//! Estimates what it costs that a continuous signal reaches an input only once a step.
//!
//! An input that is held is off by half of what its source moves in a step, on average. One with a
//! slope is off by a share of the second difference. Both are judged against the signal's range,
//! which is known only at the end. A jump is no such error, so a difference counts only as far as
//! it recurs in three steps in a row.

use std::collections::HashSet;

use fmuloop_standard::description::{Causality, Variability};

use super::coupling::Coupling;
use crate::Error;
use crate::network::{Feed, Network};
use crate::plan::{Plan, Shape, Treatment, strongly_connected};
use crate::system::{Port, Source, System};
use crate::text::exact;

/// The share of a signal's range above which a run is in doubt.
pub const LIMIT: f64 = 0.01;
/// Below this share of its size, a signal's range is the noise of a solver.
const LEAST_RANGE: f64 = 1e-6;

#[derive(Clone, Default)]
pub struct HoldError {
    /// Those that are looked at with the same period, as a count of the clock's steps.
    batches: Vec<(u64, Vec<Wire>)>,
    step: f64,
}

#[derive(Clone)]
struct Wire {
    input: Port,
    feed: Feed,
    /// Whether the input follows its source to first order.
    is_shaped: bool,
    /// Whether the error comes back to it through continuous components, and so can build up.
    is_in_loop: bool,
    last: f64,
    last_change: f64,
    /// The sizes of the last two differences.
    recent: [f64; 2],
    worst: f64,
    squares: f64,
    lowest: f64,
    highest: f64,
}

impl HoldError {
    pub fn new(system: &System, plan: &Plan, network: &Network) -> Self {
        let (schedule, profiles) = (&plan.schedule, &plan.profiles);
        let usual = Vec::from_iter(schedule.periods.iter().map(|&period| period.min(1)));
        let coupling = Coupling::new(system, profiles, &usual, &schedule.order, 1);
        let known_every = schedule.output_periods(system, |_| true);
        // Another tool's equations take such a variable only at communication points.
        let waits_for_events = |input: Port| {
            let (fmu, variable) = (&system.components[input.component].fmu, system.variable(input));
            schedule.exchanged.contains(&input.component)
                && fmu.description.annotation.is_none()
                && variable.variability != Variability::Continuous
                && !fmu.description.is_clocked(variable)
        };
        let is_followed = |input: Port| {
            let is_input = system.variable(input).causality == Causality::Input;
            (is_input && !coupling.is_only_sampled(input) || waits_for_events(input))
                && system.source(input).is_some_and(|source| coupling.is_smooth(source))
        };
        let in_loops = continuous_loops(system, plan, &coupling);
        let shaped = schedule.treatments.iter().filter_map(|&(input, treatment)| match treatment {
            Treatment::Shaped { shape, .. } => {
                (shape.has_slope() || shape == Shape::Mean).then_some(input)
            }
            Treatment::Held(_) => None,
        });
        let shaped: HashSet<Port> = shaped.collect();

        let mut monitor = Self { batches: Vec::new(), step: plan.clock.step };
        for (input, source) in system.sources().filter(|&(input, _)| is_followed(input)) {
            // A source that co-simulates is itself known only at its steps.
            let (of_source, is_in_loop) = match source {
                Source::Output { port, .. } => (
                    known_every[port.component],
                    in_loops[port.component] == in_loops[input.component],
                ),
                _ => (0, false),
            };
            let period = of_source
                .max(schedule.periods[input.component])
                .max(waits_for_events(input).into());
            let Some(feed) = network.slots.feed(system, input).filter(|_| period > 0) else {
                continue;
            };
            let last = network.signals.number(&feed, network.now.time);
            let wire = Wire {
                input,
                feed,
                is_shaped: shaped.contains(&input),
                is_in_loop,
                last,
                last_change: 0.0,
                recent: [0.0; 2],
                worst: 0.0,
                squares: 0.0,
                lowest: last,
                highest: last,
            };
            match monitor.batches.iter_mut().find(|(own, _)| *own == period) {
                Some((_, wires)) => wires.push(wire),
                None => monitor.batches.push((period, vec![wire])),
            }
        }
        monitor
    }

    /// At each point of the clock's grid.
    #[inline]
    pub fn observe(&mut self, network: &Network) {
        for (period, wires) in &mut self.batches {
            if *period == 1 || network.now.count.is_multiple_of(*period) {
                for wire in wires {
                    wire.observe(network.signals.number(&wire.feed, network.now.time));
                }
            }
        }
    }

    /// One warning, for the wire that is worst off.
    pub fn doubts(&self, system: &System) -> Vec<Error> {
        let wires = self
            .batches
            .iter()
            .flat_map(|(period, wires)| wires.iter().map(move |wire| (period, wire)));
        let doubtful = wires.filter(|(_, wire)| wire.error() > LIMIT);
        let steps =
            doubtful.map(|(&period, wire)| (wire.better_step(period as f64 * self.step), wire));
        let name = |wire: &Wire| system.port_name(wire.input);
        let worst = steps.min_by(|one, other| {
            let by_error = other.1.error().total_cmp(&one.1.error());
            one.0.total_cmp(&other.0).then(by_error).then_with(|| name(one.1).cmp(&name(other.1)))
        });
        Vec::from_iter(
            worst.map(|(step, wire)| step_is_too_long(system, wire.input, wire.error(), step)),
        )
    }
}

impl Wire {
    #[inline(always)]
    fn observe(&mut self, value: f64) {
        // Plain comparisons, which unlike `f64::max` are one instruction each.
        let larger = |one: f64, other: f64| if one > other { one } else { other };
        let smaller = |one: f64, other: f64| if one < other { one } else { other };
        let change = value - std::mem::replace(&mut self.last, value);
        let difference = if self.is_shaped {
            change - std::mem::replace(&mut self.last_change, change)
        } else {
            change
        };
        let recurring = smaller(difference.abs(), smaller(self.recent[0], self.recent[1]));
        self.recent = [self.recent[1], difference.abs()];
        self.worst = larger(self.worst, recurring);
        self.squares += recurring * recurring;
        (self.lowest, self.highest) = (smaller(self.lowest, value), larger(self.highest, value));
    }

    /// As a share of the range. A loop passes on the whole of a step's error, and the lag feeds
    /// an oscillation a little in every step, by the square of the phase that the step covers.
    fn error(&self) -> f64 {
        let size = self.lowest.abs().max(self.highest.abs());
        let range = (self.highest - self.lowest).max(LEAST_RANGE * size).max(f64::MIN_POSITIVE);
        let worst = self.worst / range;
        if self.is_in_loop { worst.max(self.squares / range / range) } else { 0.5 * worst }
    }

    fn better_step(&self, step: f64) -> f64 {
        better_step(step, self.error(), if self.is_shaped { 2.0 } else { 1.0 })
    }
}

/// A round number, with a margin, since a coarse run underrates its own error.
pub fn better_step(step: f64, error: f64, order: f64) -> f64 {
    let enough = step * (0.25 * LIMIT / error.min(1.0)).powf(1.0 / order);
    let exponent = enough.log10().floor();
    let digit = [5.0, 2.0].into_iter().find(|digit| digit * 10_f64.powf(exponent) <= enough);
    format!("{}e{exponent}", digit.unwrap_or(1.0)).parse().unwrap_or(enough)
}

/// The warning for an input whose `error` calls for a shorter `step`.
pub fn step_is_too_long(system: &System, input: Port, error: f64, step: f64) -> Error {
    let source = system.source(input).map(|source| system.describe(input, source));
    let message = format!(
        "the step is too long for the wire from `{}` to `{}`, whose error is about {:.0} %",
        source.unwrap_or_default(),
        system.port_name(input),
        100.0 * error.min(1.0)
    );
    let help = format!(
        "a step of {} s should do; `run --verify` estimates each result's error",
        exact(step)
    );
    Error::input(message).help(help).at(system.place_of(input.component))
}

/// For each component, a number that it shares with those on a loop of continuous signals with it.
fn continuous_loops(system: &System, plan: &Plan, coupling: &Coupling) -> Vec<usize> {
    let smooth = system.links().filter(|&(_, input)| {
        plan.profiles[input.component].sample_time.is_none()
            && system.source(input).is_some_and(|source| coupling.is_smooth(source))
    });
    let edges = smooth.map(|(output, input)| (output.component, input.component));
    let mut loops = vec![0; system.components.len()];
    for (number, components) in strongly_connected(loops.len(), edges).into_iter().enumerate() {
        components.into_iter().for_each(|component| loops[component] = number);
    }
    loops
}

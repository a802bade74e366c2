//! How the co-simulation algorithms treat each changing input over a step.
//!
//! A discrete signal is simply held, which is exact. Only a continuous signal into a component with
//! dynamics leaves a choice, such as giving it a slope. This module tells the two apart, and each
//! algorithm makes that choice.

use std::collections::{BTreeSet, HashSet};

use fmuloop_standard::Type;
use fmuloop_standard::description::{Causality, Interface, Variability};

use crate::Error;
use crate::error::quoted_list;
use crate::plan::{AlgebraicLoop, Moment, Order, Profiles, Shape, Survey, Treatment};
use crate::system::{ComponentSpec, Port, Source, System};

pub struct Coupling<'a> {
    system: &'a System,
    profiles: &'a Profiles,
    order: &'a Order,
    /// Components whose outputs are constant between jumps, whatever they declare.
    stepwise: HashSet<usize>,
    /// Whether a switch follows its input through a step, although it has no states.
    pub follows_switches: bool,
}

/// A continuous input that follows a continuous signal.
pub struct SmoothInput {
    pub is_direct: bool,
    pub takes_slopes: bool,
    /// Whether its value at the end of a step is known before the step is taken.
    pub end_is_known: bool,
}

impl SmoothInput {
    /// The best slope that it can be given, if any.
    pub fn slope(&self) -> Option<Shape> {
        let shape = if self.end_is_known { Shape::Interpolated } else { Shape::Extrapolated };
        self.takes_slopes.then_some(shape)
    }
}

impl<'a> Coupling<'a> {
    /// `usual_period` is that of a component which steps at every communication point.
    pub fn new(
        system: &'a System,
        profiles: &'a Profiles,
        periods: &[u64],
        order: &'a Order,
        usual_period: u64,
    ) -> Self {
        let mut coupling =
            Self { system, profiles, order, stepwise: HashSet::new(), follows_switches: false };
        for &index in &order.components {
            let component = &system.components[index];
            let relays_steps = component.fmu.is_stateless()
                && component.fmu.indices(Causality::Input).next().is_some()
                && !component.sources.values().any(|source| coupling.is_smooth(source));
            if relays_steps || periods[index] > usual_period {
                coupling.stepwise.insert(index);
            }
        }
        coupling
    }

    pub fn is_smooth(&self, source: &Source) -> bool {
        match source {
            Source::Constant { .. } => false,
            Source::Column { holds, .. } => !holds,
            Source::Output { port, .. } => {
                let output = self.system.variable(*port);
                output.ty == Type::Real
                    && output.variability == Variability::Continuous
                    && !self.stepwise.contains(&port.component)
            }
        }
    }

    /// Whether its component looks at an input only at the instants at which it is given it.
    pub fn is_only_sampled(&self, input: Port) -> bool {
        let fmu = &self.system.components[input.component].fmu;
        let is_followed_switch = self.follows_switches
            && fmu.description.event_indicators > 0
            && fmu.has_only_discrete_outputs();
        self.profiles[input.component].sample_time.is_some()
            || fmu.description.is_clocked(self.system.variable(input))
            || self.order.direct.contains(&input) && fmu.is_stateless() && !is_followed_switch
    }

    /// `shape` chooses for the inputs that leave a choice. Where it gives none, they are held.
    pub fn treatments(
        &self,
        allows_slopes: bool,
        shape: impl Fn(SmoothInput) -> Option<Shape>,
    ) -> Vec<(Port, Treatment)> {
        let treatment = |(input, source): (Port, &Source)| {
            let (variable, fmu) =
                (self.system.variable(input), &self.system.components[input.component].fmu);
            let is_direct = self.order.direct.contains(&input);
            let held =
                Treatment::Held(if is_direct { Moment::EndOfStep } else { Moment::StartOfStep });
            let is_continuous = variable.causality == Causality::Input
                && variable.variability == Variability::Continuous;
            if !is_continuous || !self.is_smooth(source) || self.is_only_sampled(input) {
                return (input, held);
            }
            let can_slope = fmu.capabilities().is_ok_and(|can| can.interpolates_inputs);
            let shape = shape(SmoothInput {
                is_direct,
                takes_slopes: allows_slopes && can_slope,
                end_is_known: is_direct || matches!(source, Source::Column { .. }),
            });
            (input, shape.map_or(held, |shape| Treatment::Shaped { shape, is_direct }))
        };
        let sources = self.system.sources();
        sources
            .filter(|(_, source)| !matches!(source, Source::Constant { .. }))
            .map(treatment)
            .collect()
    }
}

/// What would solve a loop through these components, if anything can.
pub fn help_with_loop(system: &System, components: &[usize]) -> String {
    let specs = || components.iter().map(|&index| &system.components[index]);
    let saves_state =
        |spec: &ComponentSpec| spec.fmu.capabilities().is_ok_and(|can| can.saves_state);
    let help = if specs().any(|spec| spec.fmu.has_clocks()) {
        "no algorithm can solve it, since the tick of a clock cannot be redone; if the feedthrough \
         is not real, say `feedthrough = []`"
    } else if specs().all(|spec| can_be_solved(spec) && spec.fmu.answers_queries()) {
        "the algorithm `auto` solves it instead"
    } else if system.components.values().all(saves_state) {
        "the algorithm `iterative` solves it instead"
    } else if specs().all(|spec| spec.fmu.description.model_exchange.is_some()) {
        "`auto` solves it if these components have `interface = \"model-exchange\"`"
    } else {
        "no algorithm can solve it, since that takes FMUs that save their state or offer Model \
         Exchange; if the feedthrough is not real, say `feedthrough = []`"
    };
    help.to_owned()
}

fn can_be_solved(spec: &ComponentSpec) -> bool {
    spec.step.is_none() && spec.interface != Some(Interface::CoSimulation)
}

/// For an algorithm that cuts loops. `delayed` says where, unless that is at the cut inputs.
pub fn warn_of_loops(survey: &mut Survey, loops: &[AlgebraicLoop], delayed: Option<&str>) {
    let system = survey.system;
    for found in loops {
        let names =
            BTreeSet::from_iter(found.components.iter().map(|&it| system.component_name(it)));
        let cut = quoted_list(found.cut.iter().map(|&input| system.port_name(input)));
        let message = format!(
            "an algebraic loop runs through {}; it is cut by a delay of one step at {}",
            quoted_list(names),
            delayed.unwrap_or(&cut)
        );
        let warning = Error::input(message).help(help_with_loop(system, &found.components));
        survey.warnings.push(warning.at(system.place_of(found.cut[0].component)));
    }
}

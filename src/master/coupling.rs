//! How each changing input gets its value over a step, under the system's algorithm.

use std::collections::HashSet;

use fmuloop_fmu::internal::Type;
use fmuloop_fmu::internal::description::{Causality, Variability};

use super::member::Moment;
use super::plan::Plan;
use super::ramps::Course;
use crate::archive::{Fmu, Origin};
use crate::system::{Algorithm, Port, Source, System};

pub enum Treatment {
    Held(Moment),
    Shaped { course: Course, is_direct: bool },
}

pub struct Coupling<'a> {
    system: &'a System,
    plan: &'a Plan,
    /// Components whose outputs are constant between jumps, whatever they declare.
    stepwise: HashSet<usize>,
}

/// A built-in block without states computes from its inputs alone.
pub fn is_static(fmu: &Fmu) -> bool {
    matches!(fmu.origin, Origin::Embedded(..)) && fmu.description.derivatives.is_empty()
}

impl<'a> Coupling<'a> {
    pub fn new(system: &'a System, plan: &'a Plan) -> Self {
        let mut coupling = Self { system, plan, stepwise: HashSet::new() };
        for &index in &plan.order.components {
            let component = &system.components[index];
            let relays_steps = is_static(&component.fmu)
                && component.fmu.indices(Causality::Input).next().is_some()
                && !component.sources.values().any(|source| coupling.is_smooth(source));
            if relays_steps
                || plan.periods[index]
                    > u64::from(system.experiment.algorithm != Algorithm::Adaptive)
            {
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

    pub fn treatment(&self, input: Port, source: &Source) -> Treatment {
        let (experiment, variable) = (&self.system.experiment, self.system.variable(input));
        let (fmu, algorithm) = (&self.system.components[input.component].fmu, experiment.algorithm);
        let is_solved_for = algorithm == Algorithm::Iterative
            && variable.ty == Type::Real
            && self.plan.order.cut.contains(&input);
        let is_direct = is_solved_for || self.plan.order.direct.contains(&input);
        let held = Treatment::Held(if is_direct { Moment::EndOfStep } else { Moment::StartOfStep });

        let is_continuous = variable.causality == Causality::Input
            && variable.variability == Variability::Continuous;
        let is_ticked =
            matches!(fmu.origin, Origin::Embedded(..)) && fmu.find("sample_time").is_some();
        if !is_continuous || !self.is_smooth(source) || is_ticked || is_direct && is_static(fmu) {
            return held;
        }
        let takes_slopes = experiment.extrapolates()
            && fmu.capabilities().is_ok_and(|can| can.interpolates_inputs);
        let end_is_known = is_direct
            || algorithm == Algorithm::Iterative
            || matches!(source, Source::Column { .. });
        let course = match algorithm {
            _ if takes_slopes && end_is_known => Course::Interpolated,
            _ if takes_slopes => Course::Extrapolated,
            Algorithm::Iterative if !is_direct => Course::Mean,
            Algorithm::Adaptive if is_direct => Course::AtEnd,
            Algorithm::Adaptive => Course::AtStart,
            _ => return held,
        };
        Treatment::Shaped { course, is_direct }
    }
}

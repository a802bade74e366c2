//! Warns where a run departs from what the file of a subsystem asks for, and so may give other
//! numbers than that file does alone.

use super::{Plan, Steps};
use crate::Error;
use crate::system::{AlgorithmKind, Experiment, System, USUAL_TOLERANCE};
use crate::text::exact;

const MAX_SHOWN: usize = 10;

impl Plan {
    pub(super) fn warn_of_inner_experiments(&mut self, system: &System) {
        if system.inner_experiments.is_empty() {
            return;
        }
        let tolerances = (0..system.components.len()).map(|index| system.tolerance_of(index));
        let loosest = tolerances.map(|it| it.unwrap_or(USUAL_TOLERANCE)).fold(0.0, f64::max);
        let warnings = system.inner_experiments.iter().flat_map(|inner| {
            let unheeded = self.unheeded(&inner.experiment, &system.experiment, loosest);
            unheeded.into_iter().map(|(key, asked)| {
                let name = &inner.subsystem;
                let message = format!(
                    "the subsystem `{name}` asks for {key} = {asked}, and this run differs"
                );
                Error::input(message).help(format!(
                    "a run has one experiment: give that `{key}` in the outermost file, \
                     or take it out of the inner one"
                ))
            })
        });
        let warnings = Vec::from_iter(warnings.take(MAX_SHOWN));
        self.warnings.extend(warnings);
    }

    /// Each key with the value that was asked for. A tighter bound on an error does no harm.
    fn unheeded(&self, asked: &Experiment, run: &Experiment, loosest: f64) -> Vec<(&str, String)> {
        let schedule = &self.schedule;
        let only_spaces_rows =
            schedule.steps == Steps::AtEvents && schedule.periods.iter().all(|&it| it == 0);
        let differs = |a: f64, b: f64| (a - b).abs() > 1e-12 * a.abs();
        let start = asked.start.as_ref().filter(|it| differs(it.seconds, self.clock.start));
        let date = |of: &Experiment| of.start.as_ref().and_then(|start| start.date);
        let step = asked
            .step
            .as_ref()
            .filter(|it| !only_spaces_rows && differs(it.seconds, self.clock.step));
        let max_step = (asked.max_step.as_ref())
            .filter(|it| run.max_step.as_ref().is_none_or(|own| own.seconds > it.seconds));
        let times = [("start", start), ("step", step), ("max_step", max_step)]
            .map(|(key, time)| (key, time.map(|time| format!("{} s", exact(time.seconds)))));
        let algorithm = Some(asked.algorithm)
            .filter(|&it| it != AlgorithmKind::default() && it != run.algorithm);
        let coupling = asked
            .coupling_tolerance
            .filter(|&it| run.coupling_tolerance.is_none_or(|own| own > it));
        let extrapolate = asked.extrapolate.filter(|&it| run.extrapolate != Some(it));
        let others = [
            ("start", date(asked).filter(|&it| Some(it) != date(run)).map(|it| it.to_string())),
            ("algorithm", algorithm.map(|it| it.to_string())),
            ("tolerance", asked.tolerance.filter(|&it| loosest > it).map(exact)),
            ("coupling_tolerance", coupling.map(exact)),
            ("extrapolate", extrapolate.map(|it| it.to_string())),
        ];
        times.into_iter().chain(others).filter_map(|(key, value)| Some((key, value?))).collect()
    }
}

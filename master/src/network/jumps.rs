//! The jumps that feedthrough passes on to a continuous output, as far as they are known ahead.
//!
//! Such an output shows only its value after a jump. An input that took the way there for a slope
//! would start on the jump a step early, or go on with it a step too long.

use std::sync::Arc;

use fmuloop_standard::description::{Causality, Variability};

use crate::plan::{Moment, Plan, just_after};
use crate::system::{Port, Source, System};

#[derive(Clone, Default)]
pub struct Jumps {
    /// Those of tables and timed changes, in order.
    times: Arc<[f64]>,
    /// The sources with discrete outputs, which tell of theirs as the run goes on.
    pub announcers: Vec<usize>,
    /// The latest that they have told of.
    pub announced: Option<f64>,
}

impl Jumps {
    /// For each component.
    pub fn of_outputs(system: &System, plan: &Plan) -> Vec<Self> {
        let (order, count) = (&plan.schedule.order, system.components.len());
        let (mut all, mut own) = (vec![Self::default(); count], vec![Vec::new(); count]);
        for change in &system.experiment.changes {
            if plan.moment_of_change(system, change.port) == Moment::EndOfStep {
                own[change.port.component].push(change.time.seconds);
            }
        }
        for &component in &order.components {
            let mut times = std::mem::take(&mut own[component]);
            let (mut passed, mut announcers) = (Vec::<Arc<[f64]>>::new(), Vec::new());
            for (&variable, source) in &system.components[component].sources {
                match source {
                    _ if !order.direct.contains(&Port { component, variable }) => {}
                    Source::Constant { .. } => {}
                    Source::Column { curve, .. } => times.extend(curve.jumps()),
                    Source::Output { port, .. } => {
                        let (fmu, from) =
                            (&system.components[port.component].fmu, &all[port.component]);
                        let announces = system.variable(*port).variability
                            != Variability::Continuous
                            && plan.profiles[port.component].sample_time.is_none()
                            && fmu.indices(Causality::Input).next().is_none();
                        announcers.extend(announces.then_some(port.component));
                        announcers.extend(from.announcers.iter().copied());
                        passed.extend((!from.times.is_empty()).then(|| Arc::clone(&from.times)));
                    }
                }
            }
            announcers.sort_unstable();
            announcers.dedup();
            let times = match &passed[..] {
                [only] if times.is_empty() => Arc::clone(only),
                _ => {
                    passed.iter().for_each(|it| times.extend_from_slice(it));
                    times.sort_by(f64::total_cmp);
                    times.dedup();
                    times.into()
                }
            };
            all[component] = Self { times, announcers, announced: None };
        }
        all
    }

    /// Whether one comes after `from`, and by `to`.
    pub fn come_between(&self, from: f64, to: f64) -> bool {
        let next = self.times.get(self.times.partition_point(|&it| it <= just_after(from)));
        let is_within = |&time: &f64| just_after(from) < time && time <= just_after(to);
        next.is_some_and(is_within) || self.announced.as_ref().is_some_and(is_within)
    }
}

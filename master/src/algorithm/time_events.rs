//! The instants at which something is known to happen.
//!
//! An algorithm that chooses its own steps has to land on these, or it would miss a short pulse or
//! sample a controller late. They are worked out from the time reached, so there is nothing to
//! rewind when a state is restored.

use std::sync::Arc;

use crate::plan::{Clock, just_after};
use crate::system::{Port, Source, System};

/// The times at which a column that drives an input jumps, in order.
#[derive(Clone)]
pub struct TableSteps(Arc<[f64]>);

/// Which rows of its column an input needs a communication point at.
#[derive(Clone, Copy, PartialEq)]
pub enum Landing {
    Jumps,
    /// Also where a line between rows bends.
    Corners,
}

impl TableSteps {
    pub fn new(system: &System, landing: impl Fn(Port) -> Option<Landing>) -> Self {
        let mut steps = Vec::new();
        for (input, source) in system.sources() {
            if let Source::Column { curve, holds, .. } = source
                && let Some(landing) = landing(input)
            {
                let (times, values) = (&curve.times, &curve.values);
                steps.extend(curve.jumps());
                if landing == Landing::Corners && !holds {
                    let slopes = (1..times.len()).filter(|&row| values[row] != values[row - 1]);
                    steps.extend(slopes.flat_map(|row| [times[row - 1], times[row]]));
                }
            }
        }
        steps.sort_by(f64::total_cmp);
        steps.dedup();
        Self(steps.into())
    }

    pub fn next_after(&self, time: f64) -> Option<f64> {
        self.0.get(self.0.partition_point(|&step| step <= just_after(time))).copied()
    }
}

/// The first tick of a clock after `time`, unless the run stops first.
pub fn next_tick(clock: &Clock, time: f64) -> Option<f64> {
    let next = clock.point_at(time).count + 1;
    (next < clock.steps).then(|| clock.time(next))
}

pub fn earliest(times: impl IntoIterator<Item = Option<f64>>) -> Option<f64> {
    times.into_iter().flatten().reduce(f64::min)
}

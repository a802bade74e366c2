//! The instants that an adaptive step must not pass.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::clock::Clock;
use super::plan::Plan;
use crate::Result;
use crate::archive::Origin;
use crate::system::{Source, System};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// Discrete signals change here: a sample time, or the end of a component's own step.
    Tick,
    /// A row is recorded here.
    Row,
    /// Any signal may jump here: a step in a table or a source, or a timed change.
    Jump,
}

type Instants = Box<dyn Iterator<Item = f64> + Send>;

pub struct Landings {
    streams: Vec<(Kind, Instants)>,
    /// Each stream's next instant, keyed by its time since the start, whose bits sort as it does.
    upcoming: BinaryHeap<Reverse<(u64, usize, u64)>>,
    start: f64,
}

impl Landings {
    pub fn new(system: &System, plan: &Plan) -> Result<Self> {
        let clock = plan.clock;
        let every = |period: u64| {
            Box::new(
                (1..)
                    .map(move |count| count * period)
                    .take_while(move |&tick| tick < clock.ticks)
                    .map(move |tick| clock.time(tick)),
            )
        };
        let mut streams: Vec<(Kind, Instants)> = Vec::new();
        streams.extend(
            system
                .experiment
                .record_interval
                .as_ref()
                .map(|_| (Kind::Row, every(plan.record_period) as Instants)),
        );
        streams.push((
            Kind::Jump,
            Box::new(
                Vec::from_iter(system.experiment.changes.iter().map(|change| change.time.seconds))
                    .into_iter(),
            ),
        ));
        for (index, component) in system.components.values().enumerate() {
            if plan.periods[index] > 0 {
                streams.push((Kind::Tick, every(plan.periods[index])));
            } else if let Some(period) = system.sample_time(index) {
                let ticks = Clock::between(clock.start, clock.stop, period)?;
                streams.push((
                    Kind::Tick,
                    Box::new((1..ticks.ticks).map(move |tick| ticks.time(tick))),
                ));
            } else if let Origin::Embedded(entry, _) = component.fmu.origin {
                streams.push((
                    Kind::Jump,
                    Box::new(component.start_values().source_events(entry, clock.start)),
                ));
            }
        }
        for (_, source) in system.sources() {
            if let Source::Column { table, column, holds, .. } = source {
                let (table, column, holds) = (Arc::clone(table), *column, *holds);
                let steps = (1..table.times.len()).filter_map(move |row| {
                    let (times, values) = (&table.times, &table.columns[column].values);
                    (values[row] != values[row - 1] && (holds || times[row] == times[row - 1]))
                        .then_some(times[row])
                });
                streams.push((Kind::Jump, Box::new(steps)));
            }
        }
        let mut landings = Self { streams, upcoming: BinaryHeap::new(), start: clock.start };
        (0..landings.streams.len()).for_each(|stream| landings.refill(stream, clock.start));
        Ok(landings)
    }

    /// The next instant, and whether signals may jump there.
    pub fn next(&self) -> Option<(f64, bool)> {
        let Reverse((_, _, bits)) = self.upcoming.peek()?;
        let time = f64::from_bits(*bits);
        let jumps = |Reverse((_, stream, other)): &Reverse<(u64, usize, u64)>| {
            self.streams[*stream].0 == Kind::Jump && f64::from_bits(*other) <= just_after(time)
        };
        Some((time, self.upcoming.iter().any(jumps)))
    }

    /// Drops the instants up to `time`, and says whether a row was among them.
    pub fn pass(&mut self, time: f64) -> bool {
        let mut has_row = false;
        while let Some(&Reverse((_, stream, bits))) = self.upcoming.peek()
            && f64::from_bits(bits) <= just_after(time)
        {
            self.upcoming.pop();
            has_row |= self.streams[stream].0 == Kind::Row;
            self.refill(stream, time);
        }
        has_row
    }

    fn refill(&mut self, stream: usize, after: f64) {
        if let Some(time) = self.streams[stream].1.find(|&time| time > just_after(after)) {
            self.upcoming.push(Reverse(((time - self.start).to_bits(), stream, time.to_bits())));
        }
    }
}

/// Instants that differ only by rounding are one.
fn just_after(time: f64) -> f64 {
    time + 1e-14 * time.abs()
}

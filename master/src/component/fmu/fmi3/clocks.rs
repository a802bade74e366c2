//! Ticks the periodic input clocks, and touches clocked variables only while their clock is active.

use std::sync::Arc;

use fmuloop_standard::description::Causality;
use fmuloop_standard::description::layout::Clock;
use fmuloop_standard::fmi2::Reference;
use fmuloop_standard::fmi3::INTERVAL_CHANGED;

use super::super::call::{Answer, Call, Callee};
use super::{Fmi3, State};
use crate::Result;
use crate::component::{ModelExchange, Wishes};
use crate::plan::just_after;

/// The most ticks of one clock in a run.
const MAX_TICKS: f64 = 1e12;

#[derive(Clone)]
pub struct Ticker {
    /// The index of its clock.
    clock: usize,
    interval: f64,
    /// The time of a tick, and how many have come from that one on.
    origin: f64,
    count: u64,
}

impl Ticker {
    /// A product, so that no error builds up.
    pub fn next(&self) -> f64 {
        self.origin + self.count as f64 * self.interval
    }
}

impl State {
    /// Of the next tick or time event.
    pub fn next_time(&self) -> Option<f64> {
        self.tickers.iter().map(Ticker::next).chain(self.next_event).reduce(f64::min)
    }
}

impl<C: Callee> Fmi3<C> {
    /// At the end of Initialization Mode, when the parameters have decided the intervals.
    pub(super) fn start_clocks(&mut self) -> Result {
        self.flush()?;
        let declared = Arc::clone(&self.fmu.description.layout.declared);
        for (index, clock) in declared.clocks.iter().enumerate().filter(|it| it.1.is_periodic()) {
            let mut shift = [clock.shift];
            let interval = match clock.interval {
                Some(interval) if clock.interval_variability == "constant" => interval,
                Some(interval) => self
                    .instance
                    .tell(Call::SetInterval(clock.reference, interval))
                    .map(|()| interval)?,
                None => {
                    self.instance
                        .ask(Call::GetShift(clock.reference), Answer::reals(&mut shift))?;
                    self.ask_interval(clock)?.0
                }
            };
            self.check_interval(clock, interval, shift[0])?;
            let origin = self.state.time + shift[0];
            self.state.tickers.push(Ticker { clock: index, interval, origin, count: 0 });
        }
        for owner in self.clocked.clone() {
            let elements = &self.fmu.description.layout.extents[owner].elements;
            if !elements.is_empty() && self.is_initial_unknown(elements.start) {
                self.latch(owner)?;
            }
        }
        Ok(())
    }

    /// With whether it is new.
    fn ask_interval(&mut self, clock: &Clock) -> Result<(f64, bool)> {
        let (mut interval, mut qualifier) = ([f64::NAN], [0]);
        let answer = Answer { reals: &mut interval, wholes: &mut qualifier, ..Answer::default() };
        self.instance.ask(Call::GetInterval(clock.reference), answer)?;
        Ok((interval[0], qualifier == [INTERVAL_CHANGED]))
    }

    fn check_interval(&self, clock: &Clock, interval: f64, shift: f64) -> Result {
        if interval.is_finite() && interval > self.state.time.abs() / MAX_TICKS && shift >= 0.0 {
            return Ok(());
        }
        Err(self.blame(format_args!(
            "its clock `{}` cannot tick with an interval of {interval} and a shift of {shift}",
            clock.name
        )))
    }

    /// One round of an event, with the ticks that are due.
    pub(super) fn update_with_ticks(&mut self) -> Result<Wishes> {
        self.flush()?;
        let declared = Arc::clone(&self.fmu.description.layout.declared);
        let mut active = Vec::new();
        for ticker in
            self.state.tickers.iter_mut().filter(|it| it.next() <= just_after(self.state.time))
        {
            ticker.count += 1;
            active.push(declared.clocks[ticker.clock].reference);
        }
        active.iter().try_for_each(|&clock| self.instance.tell(Call::ActivateClock(clock)))?;
        self.write(&self.clocked_by(&active, true))?;
        // The FMU's own clocks may follow from those and from their inputs.
        let ticked = active.len();
        for clock in declared.clocks.iter().filter(|it| it.causality != Causality::Input) {
            let mut is_active = [0];
            self.instance.ask(Call::GetClock(clock.reference), Answer::wholes(&mut is_active))?;
            active.extend((is_active != [0]).then_some(clock.reference));
        }
        self.write(&self.clocked_by(&active[ticked..], true))?;
        if !active.is_empty() && self.fmu.offer(self.instance.interface)?.evaluates_discrete_states
        {
            self.changing()?.tell(Call::EvaluateDiscreteStates)?;
        }
        self.clocked_by(&active, false).into_iter().try_for_each(|owner| self.latch(owner))?;

        let wishes = self.changing()?.update()?;
        self.state.next_event = wishes.next_event;
        self.follow_tuned_intervals(&declared.clocks)?;
        Ok(Wishes { next_event: self.state.next_time(), ..wishes })
    }

    /// For a clocked input that changes in the instant of its tick, after that has read it.
    pub(super) fn doubt_late_input(&mut self, reference: Reference) {
        if !std::mem::replace(&mut self.has_warned_of_ticks, true) {
            let (name, time) = (&self.fmu.variables()[reference as usize].name, self.state.time);
            self.blame(format_args!(
                "its tick at t = {time} s read `{name}` before that had its new value"
            ))
            .help("a tick cannot be redone, so an algebraic loop through it is delayed by one tick")
            .warn();
        }
    }

    /// The inputs of these clocks, or their other variables.
    fn clocked_by(&self, clocks: &[Reference], are_given: bool) -> Vec<usize> {
        let is_wanted = |&owner: &usize| {
            let own = self.declared(owner);
            own.variable.is_given() == are_given && own.clocks.iter().any(|it| clocks.contains(it))
        };
        self.clocked.iter().copied().filter(is_wanted).collect()
    }

    /// A new interval counts from the last tick, or from now if that would lie in the past.
    fn follow_tuned_intervals(&mut self, clocks: &[Clock]) -> Result {
        for index in 0..self.state.tickers.len() {
            let clock = &clocks[self.state.tickers[index].clock];
            if clock.interval_variability == "tunable"
                && clock.interval.is_none()
                && let (interval, true) = self.ask_interval(clock)?
            {
                self.check_interval(clock, interval, 0.0)?;
                let (now, ticker) = (self.state.time, &mut self.state.tickers[index]);
                if ticker.count > 0 && interval != ticker.interval {
                    let last = ticker.next() - ticker.interval;
                    (ticker.origin, ticker.count) =
                        (if last + interval > just_after(now) { last } else { now }, 1);
                }
                ticker.interval = interval;
            }
        }
        Ok(())
    }
}

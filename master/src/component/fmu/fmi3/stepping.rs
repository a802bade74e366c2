//! A Co-Simulation step, which ticks, time events and early returns divide into parts.

use fmuloop_standard::description::Variability;
use fmuloop_standard::fmi2::{DISCARD, OK, WARNING};

use super::super::call::{Answer, Call, Callee};
use super::clocks::Ticker;
use super::{Fmi3, Mode};
use crate::component::Stepped;
use crate::{Error, Result};

/// Rounds of one event, and early returns without progress.
const MAX_ROUNDS: usize = 1000;
/// Times that differ by this share of the step are one.
const SLACK: f64 = 1e-9;

/// How one `fmi3DoStep` ended.
struct Part {
    reached: f64,
    needs_event: bool,
}

impl<C: Callee> Fmi3<C> {
    pub(super) fn step_through_events(&mut self, time: f64, step: f64) -> Result<Stepped> {
        let (end, is_driven) = (time + step, std::mem::take(&mut self.state.held.is_driven));
        let slack = SLACK * step + 4.0 * f64::EPSILON * end.abs();
        if self.uses_event_mode
            && self.is_waiting(|it| it.variable.variability != Variability::Continuous)
        {
            self.handle_event(time)?;
        }
        let (mut now, mut stalls) = (time, 0);
        while !self.state.has_ended {
            let tick = self.state.tickers.iter().map(Ticker::next).reduce(f64::min);
            if let Some(tick) = tick.filter(|&tick| tick < end - slack) {
                self.doubt_tick(tick, is_driven)?;
            }
            let announced = self.state.next_event.filter(|&it| it > now + slack);
            let due = tick.into_iter().chain(announced).reduce(f64::min).unwrap_or(f64::INFINITY);
            let until = if due < end - slack && self.may_split_steps { due } else { end };
            let length = if (now, until) == (time, end) { step } else { until - now };
            let Part { reached, needs_event } = self.take_part(now, length, until)?;
            stalls = if reached > now { 0 } else { stalls + 1 };
            now = reached;
            if !self.state.has_ended && self.uses_event_mode && (needs_event || due <= now + slack)
            {
                self.handle_event(if due <= now + slack { due.max(now) } else { now })?;
            }
            if now >= end - slack && !self.state.has_ended {
                return Ok(Stepped::Completed);
            }
            if stalls > MAX_ROUNDS {
                return Err(
                    self.blame(format_args!("it returns early without moving on, at t = {now} s"))
                );
            }
        }
        Ok(Stepped::Ended(now))
    }

    fn take_part(&mut self, from: f64, length: f64, until: f64) -> Result<Part> {
        let (mut flags, mut last) = ([0; 3], [until]);
        let call = Call::Step { time: from, step: length };
        let answer = Answer { reals: &mut last, wholes: &mut flags, ..Answer::default() };
        let status = self.changing()?.call(call, answer);
        let [needs_event, ends_run, is_early] = flags.map(|flag| flag != 0);
        match status {
            OK | WARNING => self.instance.log.note_success(),
            DISCARD if ends_run => {}
            DISCARD => return Err(self.instance.discarded_at(None)),
            _ => return Err(self.instance.fail(status, &call)),
        }
        if is_early && !self.may_split_steps && !ends_run && last[0] < until - SLACK * length {
            return Err(self.blame(format_args!(
                "it returned early at t = {} s, which it was not allowed to",
                last[0]
            )));
        }
        self.state.has_ended = ends_run;
        let is_short = (is_early || ends_run) && last[0].is_finite();
        Ok(Part { reached: if is_short { last[0].clamp(from, until) } else { until }, needs_event })
    }

    fn handle_event(&mut self, time: f64) -> Result {
        self.state.time = time;
        // Not through `enter`, since discrete inputs have to wait until it is there.
        self.instance.tell(Call::EnterEventMode)?;
        self.state.mode = Mode::Event;
        self.settle()
    }

    /// Updates the discrete states until they rest, and goes back to Step Mode.
    pub(super) fn settle(&mut self) -> Result {
        for _ in 0..MAX_ROUNDS {
            let wishes = self.update_with_ticks()?;
            self.state.has_ended = wishes.ends_run;
            if wishes.ends_run {
                return Ok(());
            }
            if !wishes.needs_update {
                return self.enter(Mode::Moving, Call::EnterStepMode);
            }
        }
        Err(self
            .blame(format_args!("its discrete states do not settle at t = {} s", self.state.time)))
    }

    fn doubt_tick(&mut self, tick: f64, is_driven: bool) -> Result {
        let doubt = |this: &Self, cause| {
            let help = "choose a step that divides its clocks' intervals and shifts";
            this.blame(format_args!("it ticks within a step, at t = {tick} s, {cause}")).help(help)
        };
        if !self.may_split_steps {
            return Err(doubt(self, "and cannot vary its step"));
        }
        if is_driven && !std::mem::replace(&mut self.has_warned_of_ticks, true) {
            doubt(self, "where it has the inputs of another time").warn();
        }
        Ok(())
    }

    pub(super) fn blame(&self, cause: impl std::fmt::Display) -> Error {
        Error::simulation(format!("`{}`: {cause}", self.instance.log.name()))
    }
}

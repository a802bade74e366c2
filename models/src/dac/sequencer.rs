//! The order of the cycle.

use fmuloop_fmu::{Fault, Model, Result, Sampled};

use super::{CHAMBERS, HEATED, OPERATING};

const START_UP: i32 = 0;

/// Takes three chambers through steps 110 to 610, and round again.
///
/// ```text
///   0  heat I, until it is ready
/// 110  circulate I → II      210  heat II, cool I
/// 310  circulate II → III    410  heat III, cool II
/// 510  circulate III → I     610  heat I, cool III
/// ```
///
/// Each row is one chamber's turn. Circulation lasts while `circulate` holds. Heating lasts until
/// the receiver has been ready and the turn has taken `turn_time`. The first turn that outlasts
/// both that and `warning_time` gets a warning.
#[derive(Model)]
#[model(stop = 54000.0, step = 0.5)]
pub struct DacSequencer {
    /// Least time for circulation, heating and production together. The thesis's test period.
    #[parameter(start = 18000.0, unit = "s", display = "min", min = 0.0)]
    turn_time: f64,
    /// Temperature at which a chamber is ready. Published: 0.95 pu.
    #[parameter(start = HEATED, unit = "K", display = "degC", min = 0.0)]
    ready_temperature: f64,
    /// Time between ticks. Published.
    #[parameter(start = 5.0, unit = "s", min = 1e-9)]
    sample_time: f64,

    /// Temperature of each chamber's sorbent.
    #[input(start = [OPERATING; CHAMBERS], unit = "K", display = "degC")]
    sorbent_temperature: [f64; CHAMBERS],
    /// Whether circulation should go on, from the state selector.
    #[input]
    circulate: bool,

    /// Number of the step.
    #[output]
    step: i32,
    /// Number of the chamber whose turn it is.
    #[output(feedthrough(sorbent_temperature))]
    receiver: i32,
    /// Whether the step is one of circulation.
    #[output]
    circulating: bool,
    /// Temperature of the receiver's sorbent.
    #[output(unit = "K", display = "degC", feedthrough(sorbent_temperature))]
    receiver_temperature: f64,
    /// Turns begun since the start-up.
    #[output(feedthrough(sorbent_temperature))]
    turns: i32,

    /// Length of a turn beyond which the cycle counts as stuck. The thesis's test period.
    #[parameter(start = 18000.0, unit = "s", display = "min", min = 0.0)]
    warning_time: f64,

    turn_start: f64,
    has_been_ready: bool,
    has_warned: bool,
}

impl DacSequencer {
    fn receiver_index(&self) -> usize {
        self.turns as usize % CHAMBERS
    }

    fn warn_if_stuck(&mut self, time: f64) -> Result {
        let taken = time - self.turn_start;
        let is_held_up = self.circulating || !self.has_been_ready;
        if self.has_warned || !is_held_up || taken < self.turn_time.max(self.warning_time) {
            return Ok(());
        }
        self.has_warned = true;
        let cause = if self.circulating {
            "is still circulating, since `circulate` stays true".to_owned()
        } else {
            format!(
                "is at {:.1} K, short of ready_temperature ({:.1} K); check the flow, the heater and the store's setpoint",
                self.receiver_temperature, self.ready_temperature
            )
        };
        Err(Fault::warning(format_args!(
            "the cycle does not turn: after {:.0} min, chamber {} {cause}",
            taken / 60.0,
            self.receiver
        )))
    }
}

impl Sampled for DacSequencer {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn initialize(&mut self, time: f64) -> Result {
        self.turn_start = time;
        Ok(())
    }

    fn update(&mut self, time: f64) -> Result {
        self.has_been_ready |=
            self.sorbent_temperature[self.receiver_index()] >= self.ready_temperature;
        // The nearest tick, so that rounding in the times cannot add one.
        let is_due = time - self.turn_start + self.sample_time / 2.0 > self.turn_time;
        if self.has_been_ready && !self.circulating && (is_due || self.turns == 0) {
            self.turns += 1;
            (self.turn_start, self.has_been_ready, self.circulating) = (time, false, true);
        }
        self.circulating &= self.circulate;

        let row = (self.turns - 1) % CHAMBERS as i32;
        self.step = match (self.turns, self.circulating) {
            (0, _) => START_UP,
            (_, true) => 110 + 200 * row,
            (_, false) => 210 + 200 * row,
        };
        self.receiver = self.receiver_index() as i32 + 1;
        self.receiver_temperature = self.sorbent_temperature[self.receiver_index()];
        self.warn_if_stuck(time)
    }
}

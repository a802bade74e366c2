//! The order of the cycle.

use fmuloop_fmu::{Model, Result, Sampled};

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
/// the receiver has been ready and the turn has taken `turn_time`.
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

    turn_start: f64,
    has_been_ready: bool,
}

impl DacSequencer {
    fn receiver_index(&self) -> usize {
        self.turns as usize % CHAMBERS
    }
}

impl Sampled for DacSequencer {
    fn sample_time(&self) -> f64 {
        self.sample_time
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
        Ok(())
    }
}

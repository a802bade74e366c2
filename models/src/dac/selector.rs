//! The end of circulation.

use std::collections::VecDeque;

use fmuloop_fmu::{Model, Result, Sampled};

use super::AMBIENT;

/// Decides when circulation has done enough, from how fast the receiver still warms.
///
/// The rise is the mean of the last `samples` temperatures less that of the `samples` before.
/// Circulation ends when the rise has fallen to `1 − switch_point` of its largest value. The thesis
/// withholds its trigger; this one has the two extremes that it describes.
#[derive(Model)]
#[model(stop = 7200.0, step = 0.5)]
pub struct DacStateSelector {
    /// 0 skips circulation, and 1 runs it to the receiver's peak.
    /// Fitted: 0.91 is the energy point and 0.6 the process point.
    #[parameter(start = 0.91, unit = "1", min = 0.0, max = 1.0)]
    switch_point: f64,
    /// Length of the mean, and distance of the difference. Published.
    #[parameter(start = 12, min = 1, max = 10_000)]
    samples: i32,
    /// Time between ticks. Published.
    #[parameter(start = 5.0, unit = "s", min = 1e-9)]
    sample_time: f64,
    /// The trigger waits for a rise of this size, so that noise does not trip it. Chosen.
    #[parameter(start = 0.05, unit = "K", relative, min = 0.0)]
    least_rise: f64,
    /// Circulation ends after this time at the latest, as it must if the donor is cold. Chosen.
    #[parameter(start = 5400.0, unit = "s", display = "min", min = 0.0)]
    longest_time: f64,

    /// Temperature of the receiver's sorbent.
    #[input(start = AMBIENT, unit = "K", display = "degC")]
    temperature: f64,
    /// While false, the selector forgets all and stands ready for the next circulation.
    #[input(start = true)]
    active: bool,

    /// Whether to circulate.
    #[output(feedthrough())]
    circulate: bool,
    /// Time that this circulation has taken.
    #[output(unit = "s", display = "min", feedthrough())]
    duration: f64,

    /// The latest temperatures, oldest first.
    history: VecDeque<f64>,
    largest_rise: f64,
    ticks: u64,
    has_switched: bool,
}

impl DacStateSelector {
    fn rise_after(&mut self, temperature: f64) -> f64 {
        let samples = self.samples as usize;
        // At the first tick this fills the whole past, and later one place.
        self.history.pop_front();
        self.history.resize(2 * samples, temperature);
        let pairs = self.history.range(samples..).zip(&self.history);
        pairs.map(|(new, old)| new - old).sum::<f64>() / f64::from(self.samples)
    }
}

impl Sampled for DacStateSelector {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn update(&mut self, _time: f64) -> Result {
        self.duration = self.ticks as f64 * self.sample_time;
        self.circulate =
            self.switch_point > 0.0 && !self.has_switched && self.duration < self.longest_time;
        Ok(())
    }

    fn latch(&mut self) {
        if !self.active {
            self.history.clear();
            (self.largest_rise, self.ticks, self.has_switched) = (0.0, 0, false);
        } else if self.circulate {
            let rise = self.rise_after(self.temperature);
            self.largest_rise = self.largest_rise.max(rise);
            self.has_switched = self.largest_rise > self.least_rise
                && rise <= (1.0 - self.switch_point) * self.largest_rise;
            self.ticks += 1;
        }
    }
}

//! Instants that repeat, counted so that rounding cannot put one on the wrong side of a time.

/// The instants `origin + k · period`, for every whole `k`.
#[derive(Clone, Copy)]
pub struct Grid {
    pub origin: f64,
    pub period: f64,
}

impl Grid {
    pub fn instant(self, count: f64) -> f64 {
        self.origin + count * self.period
    }

    /// The `k` of the last instant that is not after `time`.
    pub fn count(self, time: f64) -> f64 {
        let nearest = ((time - self.origin) / self.period).round();
        if self.instant(nearest) <= time { nearest } else { nearest - 1.0 }
    }

    /// For pulses that start on each instant and fill the share `duty` of a period: whether one is
    /// on at `time`, and when that has to be decided again.
    pub fn pulse(self, duty: f64, time: f64) -> (bool, f64) {
        let count = self.count(time);
        let (fall, next) = (self.instant(count + duty), self.instant(count + 1.0));
        if time < fall { (true, fall) } else { (false, next) }
    }
}

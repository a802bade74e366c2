//! Decides, by timing a few sweeps now and then, whether threads would pay.

use std::time::Duration;

/// Handing work to a thread takes some 10 µs, so only members well above that count.
const HEAVY: Duration = Duration::from_micros(50);
const WORTHWHILE: Duration = Duration::from_micros(100);
/// Each of this many sweeps in a row has to show the gain, so that one slow call decides nothing.
const SAMPLES: u32 = 3;
const SWEEPS_BETWEEN: u64 = 2000;

pub struct Workload {
    /// Sweeps until the next sample; none where there is no choice to make.
    countdown: Option<u64>,
    good_samples: u32,
    /// For each level with heavy members: their total time, and the longest.
    heavy: Vec<(usize, Duration, Duration)>,
}

impl Workload {
    pub fn new(may_use_threads: bool) -> Self {
        Self {
            countdown: may_use_threads.then_some(0),
            good_samples: 0,
            heavy: Vec::with_capacity(8),
        }
    }

    #[inline]
    pub fn wants_sample(&mut self) -> bool {
        let Some(countdown) = &mut self.countdown else { return false };
        *countdown = countdown.saturating_sub(1);
        *countdown == 0
    }

    #[inline]
    pub fn is_worth_threads(&self) -> bool {
        self.good_samples >= SAMPLES
    }

    /// How many sweeps are sure to be neither timed nor shared out.
    #[inline]
    pub fn plain_sweeps_ahead(&self) -> u64 {
        match self.countdown {
            _ if self.is_worth_threads() => 0,
            Some(countdown) => countdown.saturating_sub(1),
            None => SWEEPS_BETWEEN,
        }
    }

    pub fn pass(&mut self, plain_sweeps: u64) {
        self.countdown = self.countdown.map(|countdown| countdown - plain_sweeps);
    }

    pub fn add(&mut self, level: usize, time: Duration) {
        match self.heavy.iter_mut().find(|(known, ..)| *known == level) {
            _ if time < HEAVY => {}
            Some((_, total, longest)) => (*total, *longest) = (*total + time, time.max(*longest)),
            None => self.heavy.push((level, time, time)),
        }
    }

    pub fn end_sample(&mut self) {
        let gain: Duration = self.heavy.drain(..).map(|(_, total, longest)| total - longest).sum();
        self.good_samples = if gain >= WORTHWHILE { self.good_samples + 1 } else { 0 };
        if self.good_samples == 0 || self.is_worth_threads() {
            self.countdown = Some(SWEEPS_BETWEEN);
        }
    }
}

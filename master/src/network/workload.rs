//! Decides whether threads would pay.
//!
//! They do only for components that are slow and do not wait for each other. Nothing in a
//! description says so, so a few steps are timed now and then.

use std::sync::Arc;
use std::time::Duration;

use rayon::ThreadPool;

use crate::component::fmu::process;
use crate::system::Threads;

/// Handing work to a thread takes some 10 µs, so only components well above that count.
const HEAVY: Duration = Duration::from_micros(50);
const WORTHWHILE: Duration = Duration::from_micros(100);
/// Each of this many steps in a row has to show the gain, so that one slow call decides nothing.
const SAMPLES: u32 = 3;
const STEPS_BETWEEN: u64 = 2000;

pub struct Workload {
    /// Steps until the next sample; none where there is no choice to make.
    countdown: Option<u64>,
    good_samples: u32,
    threads: Threads,
    /// Started when it first pays.
    pool: Option<Arc<ThreadPool>>,
    /// For each level with heavy components: their total time, and the longest.
    heavy: Vec<(usize, Duration, Duration)>,
}

impl Workload {
    pub fn new(threads: Threads) -> Self {
        Self {
            countdown: (threads != Threads::Count(1)).then_some(0),
            threads,
            pool: None,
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
    pub fn pool(&self) -> Option<&Arc<ThreadPool>> {
        self.pool.as_ref().filter(|_| self.good_samples >= SAMPLES)
    }

    /// Where the system has no threads to spare, the run goes on without.
    fn start_pool(&self) -> Option<Arc<ThreadPool>> {
        let count = if let Threads::Count(count) = self.threads { count } else { 0 };
        let pool = process::thread_pool().num_threads(count).build().ok()?;
        if self.threads != Threads::WhereSafe {
            log::info!("components step side by side, on {} threads", pool.current_num_threads());
        }
        Some(Arc::new(pool))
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
        if self.good_samples >= SAMPLES && self.pool.is_none() {
            self.pool = self.start_pool();
        }
        if self.good_samples == 0 || self.good_samples >= SAMPLES {
            self.countdown = Some(STEPS_BETWEEN);
        }
    }
}

//! Shares out a few heavy jobs, many times a second.
//!
//! A pool is made for jobs that come seldom, and lets its threads sleep in between. Here the next
//! round is microseconds away, so they stay awake for it.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::ThreadPool;

use crate::scope::Scope;

/// How long a thread stays awake for the next round. One that sleeps is often woken on the core of
/// the thread that wakes it, and then the two take turns.
const LINGER: Duration = Duration::from_millis(20);

/// Does `work` on each job, on this thread and on others of the pool.
pub fn share<T: Send>(pool: &ThreadPool, jobs: &mut [T], work: impl Fn(&mut T) + Sync) {
    let helpers = jobs.len().min(pool.current_num_threads()).saturating_sub(1);
    let (unfinished, queue) = (AtomicUsize::new(jobs.len()), Mutex::new(jobs.iter_mut()));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let take_part = || {
        while let Some(job) = next() {
            work(job);
            unfinished.fetch_sub(1, Ordering::Relaxed);
        }
        let idle_since = Instant::now();
        while unfinished.load(Ordering::Relaxed) > 0 && idle_since.elapsed() < LINGER {
            std::thread::yield_now();
        }
    };
    let own = Scope::current();
    pool.in_place_scope(|scope| {
        (0..helpers).for_each(|_| scope.spawn(|_| own.enter(take_part)));
        take_part();
    });
}

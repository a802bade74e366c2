//! A request to stop, for whatever waits or loops for long.
//!
//! The master installs no signal handler. A program that wants Ctrl-C to end a run in good order
//! has its own handler raise the [`flag`]. One that wants to stop only some of its work gives that
//! a [`scope`].

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::{Error, Result, scope};

/// While steps are so quick that a stride of them takes less than this, the strides grow.
const QUICK: Duration = Duration::from_micros(500);
const MAX_STRIDE: u32 = 256;

static REQUESTED: OnceLock<Arc<AtomicBool>> = OnceLock::new();

pub fn flag() -> Arc<AtomicBool> {
    Arc::clone(REQUESTED.get_or_init(Arc::default))
}

pub fn is_requested() -> bool {
    is_flag_raised() || scope::is_in_use() && scope::should_stop()
}

#[inline]
fn is_flag_raised() -> bool {
    REQUESTED.get().is_some_and(|requested| requested.load(Ordering::Relaxed))
}

/// For a place where to go on would pass off part of the work as all of it.
pub fn check() -> Result {
    if is_requested() { Err(Error::simulation("interrupted")) } else { Ok(()) }
}

/// [`is_requested`] for a loop whose rounds may cost less than a question to the scope does.
#[derive(Default)]
pub(crate) struct Poll {
    /// The rounds that pass between two questions, and those that are left of them.
    stride: u32,
    left: u32,
    asked_at: Option<Instant>,
}

impl Poll {
    #[inline]
    pub fn is_requested(&mut self) -> bool {
        is_flag_raised() || scope::is_in_use() && self.is_due() && self.ask()
    }

    #[inline]
    fn is_due(&mut self) -> bool {
        self.left = self.left.saturating_sub(1);
        self.left == 0
    }

    #[cold]
    fn ask(&mut self) -> bool {
        let (should_stop, now) = (scope::should_stop(), Instant::now());
        let was_quick = self.asked_at.replace(now).is_some_and(|then| now - then < QUICK);
        self.stride = if was_quick && !should_stop { MAX_STRIDE.min(2 * self.stride) } else { 1 };
        self.left = self.stride;
        should_stop
    }
}

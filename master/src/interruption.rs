//! A request to stop, for whatever waits or loops for long.
//!
//! The master installs no signal handler. A program that wants Ctrl-C to end a run in good order
//! has its own handler raise the [`flag`]. One that wants to stop only some of its work gives that
//! a [`scope`].

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use crate::{Error, Result, scope};

static REQUESTED: OnceLock<Arc<AtomicBool>> = OnceLock::new();

pub fn flag() -> Arc<AtomicBool> {
    Arc::clone(REQUESTED.get_or_init(Arc::default))
}

#[inline]
pub fn is_requested() -> bool {
    REQUESTED.get().is_some_and(|requested| requested.load(Ordering::Relaxed))
        || scope::is_in_use() && scope::should_stop()
}

/// For a place where to go on would pass off part of the work as all of it.
pub fn check() -> Result {
    if is_requested() { Err(Error::simulation("interrupted")) } else { Ok(()) }
}

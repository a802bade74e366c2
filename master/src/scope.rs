//! Where one piece of work sends its warnings, and what may stop it.
//!
//! A program can have several runs under way on its threads, so neither may be global. A [`Scope`]
//! belongs to the thread that has entered it, and whoever hands work to another thread takes it along.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use indexmap::IndexSet;

const MAX_WARNINGS: usize = 1000;

/// How many are entered, on all threads. While none is, the thread's storage stays untouched: its
/// destructor would keep a packed system's library from being unloaded.
static ENTERED: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static CURRENT: Cell<Scope> = const { Cell::new(Scope { warnings: None, should_stop: None }) };
}

#[derive(Clone, Default)]
pub struct Scope {
    /// Without this, warnings go to the `log` crate.
    warnings: Option<Arc<Mutex<IndexSet<String>>>>,
    should_stop: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl Scope {
    pub fn current() -> Self {
        if is_in_use() { with_current(Self::clone) } else { Self::default() }
    }

    pub fn stopping_when(self, should_stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { should_stop: Some(Arc::new(should_stop)), ..self }
    }

    pub fn enter<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Leave(Scope);
        impl Drop for Leave {
            fn drop(&mut self) {
                CURRENT.set(std::mem::take(&mut self.0));
                ENTERED.fetch_sub(1, Ordering::Relaxed);
            }
        }
        if !is_in_use() && self.warnings.is_none() && self.should_stop.is_none() {
            return work();
        }
        ENTERED.fetch_add(1, Ordering::Relaxed);
        let _leave = Leave(CURRENT.replace(self.clone()));
        work()
    }

    /// Does some work, and returns its distinct warnings in place of passing them on.
    pub fn collect<T>(self, work: impl FnOnce() -> T) -> (T, Vec<String>) {
        let warnings = Arc::default();
        let result = Self { warnings: Some(Arc::clone(&warnings)), ..self }.enter(work);
        let mut warnings = warnings.lock().unwrap_or_else(PoisonError::into_inner);
        (result, warnings.drain(..).collect())
    }

    fn should_stop(&self) -> bool {
        self.should_stop.as_ref().is_some_and(|should_stop| should_stop())
    }
}

#[inline]
pub(crate) fn is_in_use() -> bool {
    ENTERED.load(Ordering::Relaxed) > 0
}

pub(crate) fn should_stop() -> bool {
    with_current(Scope::should_stop)
}

/// Takes the scope out meanwhile, since asking it may run a signal handler that starts other work.
fn with_current<T: Default>(look: impl FnOnce(&Scope) -> T) -> T {
    let seen = CURRENT.try_with(|current| {
        let scope = current.take();
        let seen = look(&scope);
        current.set(scope);
        seen
    });
    seen.unwrap_or_default()
}

/// [`Scope::collect`] within the current scope.
pub fn quietly<T>(work: impl FnOnce() -> T) -> (T, Vec<String>) {
    Scope::current().collect(work)
}

/// For work that would only repeat the warnings of other work.
pub fn without_warnings<T>(work: impl FnOnce() -> T) -> T {
    quietly(work).0
}

/// A job for other threads, which they do within this thread's scope.
pub fn carried<A, T>(job: impl Fn(A) -> T + Sync + Send) -> impl Fn(A) -> T + Sync + Send {
    let scope = Scope::current();
    move |argument| scope.enter(|| job(argument))
}

pub fn warn(text: String) {
    let Some(warnings) = Scope::current().warnings else { return log::warn!("{text}") };
    let mut warnings = warnings.lock().unwrap_or_else(PoisonError::into_inner);
    if warnings.len() < MAX_WARNINGS {
        warnings.insert(text);
    }
}

/// Gives a formatted warning to the current scope.
#[macro_export]
macro_rules! warning {
    ($($message:tt)+) => {
        $crate::scope::warn(format!($($message)+))
    };
}

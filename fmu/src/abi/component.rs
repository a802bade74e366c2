//! What an `fmi2Component` points to, and the guard around every call on it.

use std::any::Any;
use std::ffi::CString;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::fmi3::Arrays;
use super::log::Log;
use super::{DISCARD, ERROR, Guest, Handle, OK, Shortcuts, Status};
use crate::{Fault, Result};

pub(super) struct Component<G: Guest> {
    pub instance: G,
    pub log: Log,
    pub recipe: G::Recipe,
    pub shortcuts: &'static Shortcuts,
    /// Keeps the results of the last `fmi2GetString` alive.
    pub strings: Vec<CString>,
    pub arrays: Arrays,
}

impl<G: Guest> Component<G> {
    /// The handle of what `make` makes, or null once its fault is logged.
    pub fn create(
        log: Log,
        function: &str,
        make: impl FnOnce() -> Result<(G, G::Recipe)>,
    ) -> Handle {
        match contain(make) {
            Ok((instance, recipe)) => {
                let (shortcuts, strings, arrays) =
                    (G::shortcuts(&recipe), Vec::new(), Arrays::default());
                Box::into_raw(Box::new(Self { instance, log, recipe, shortcuts, strings, arrays }))
                    .cast()
            }
            Err(fault) => {
                log.report(function, &fault);
                std::ptr::null_mut()
            }
        }
    }
}

/// Runs `work`, turning a panic into a fault.
#[inline]
pub(super) fn contain<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| Err(panicked(payload)))
}

#[cold]
#[inline(never)]
fn panicked(payload: Box<dyn Any + Send>) -> Fault {
    let text =
        payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref().copied());
    Fault::new(format_args!("the model panicked: {}", text.unwrap_or("no message")))
}

/// Runs one FMI function. A fault is logged and puts the instance in the standard's error state.
#[inline]
pub(super) unsafe fn guard<G: Guest>(
    handle: Handle,
    function: &str,
    work: impl FnOnce(&mut Component<G>) -> Result,
) -> Status {
    // SAFETY: null or from `create`, and on one thread at a time, by the contract.
    let Some(component) = (unsafe { handle.cast::<Component<G>>().as_mut() }) else { return ERROR };
    component.instance.begin_call();
    let result = contain(|| work(component));
    if result.is_ok() && !component.instance.has_messages() {
        OK
    } else {
        conclude(component, function, result)
    }
}

#[cold]
#[inline(never)]
fn conclude<G: Guest>(component: &mut Component<G>, function: &str, result: Result) -> Status {
    while let Some((status, message)) = component.instance.take_message() {
        // The call's own status stays fmi2OK, because OMSimulator stops on fmi2Warning.
        component.log.write(status, &message);
    }
    let Err(fault) = result else { return OK };
    if fault.is_discard() {
        component.log.write(DISCARD, &fault.to_string());
        return DISCARD;
    }
    component.instance.fail();
    component.log.report(function, &fault);
    ERROR
}

//! What an `fmi2Component` points to, and the guard around every call on it.

use std::any::Any;
use std::ffi::{CStr, CString};
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::recipe::Recipe;
use super::{Callbacks, DISCARD, ERROR, Handle, OK, Shortcuts, Status, WARNING};
use crate::runtime::Instance;
use crate::{Fault, Result};

pub(super) struct Component {
    pub instance: Instance,
    pub log: Log,
    /// What made the model, and what `fmi2Reset` starts from.
    pub recipe: Recipe,
    pub shortcuts: &'static Shortcuts,
    /// Keeps the results of the last `fmi2GetString` alive.
    pub strings: Vec<CString>,
}

pub(super) struct Log {
    pub callbacks: Callbacks,
    pub instance_name: CString,
}

impl Log {
    /// Errors and warnings are all that is logged, so debug logging has nothing to switch.
    #[cold]
    pub fn report(&self, function: &str, fault: &Fault) {
        self.write(ERROR, c"logStatusError", &format!("{function}: {fault}"));
    }

    #[cold]
    fn warn(&self, warning: &Fault) {
        self.write(WARNING, c"logStatusWarning", &warning.to_string());
    }

    fn write(&self, status: Status, category: &CStr, message: &str) {
        let Callbacks { logger: Some(logger), environment, .. } = self.callbacks else { return };
        // The message is a printf format, in which `#` also marks a value reference.
        let escaped = message.replace('%', "%%").replace('#', "##").replace('\0', " ");
        let message = CString::new(escaped).unwrap_or_default();
        // SAFETY: the importer's own callback, with terminated strings and a format that takes
        // no arguments.
        unsafe {
            logger(
                environment,
                self.instance_name.as_ptr(),
                status,
                category.as_ptr(),
                message.as_ptr(),
            )
        };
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
pub(super) unsafe fn guard(
    handle: Handle,
    function: &str,
    work: impl FnOnce(&mut Component) -> Result,
) -> Status {
    // SAFETY: null or from `instantiate`, and on one thread at a time, by the contract.
    let Some(component) = (unsafe { handle.cast::<Component>().as_mut() }) else { return ERROR };
    let result = contain(|| work(component));
    if result.is_ok() && !component.instance.has_warning() {
        OK
    } else {
        conclude(component, function, result)
    }
}

#[cold]
#[inline(never)]
fn conclude(component: &mut Component, function: &str, result: Result) -> Status {
    if let Some(warning) = component.instance.take_warning() {
        // The status stays fmi2OK, because OMSimulator stops on fmi2Warning.
        component.log.warn(&warning);
    }
    let Err(fault) = result else { return OK };
    if fault.is_discard() {
        component.log.write(DISCARD, c"logStatusDiscard", &fault.to_string());
        return DISCARD;
    }
    component.instance.fail();
    component.log.report(function, &fault);
    ERROR
}

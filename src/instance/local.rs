//! An instance in this process, and the calls of its FMU's functions.

use std::ffi::{CStr, CString, c_int};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use fmuloop_fmu::internal::abi::{self, Handle, StateHandle, Status};

use super::Library;
use super::call::{Answer, Call};
use super::cycle::{Cycle, Reals};
use super::logger::Log;

const POLL_INTERVAL: Duration = Duration::from_micros(100);

pub struct Local {
    handle: Handle,
    saved: StateHandle,
    /// As many ones as input derivatives have been set at once: their orders.
    orders: Vec<c_int>,
    library: Arc<Library>,
}

// SAFETY: the standard lets an instance move between threads, if only one calls it at a time.
unsafe impl Send for Local {}

impl Local {
    /// # Safety
    ///
    /// `log` must outlive the instance.
    pub unsafe fn new(guid: &str, library: Arc<Library>, log: &Log) -> Option<Self> {
        let (name, guid) = (CString::new(log.name()).ok()?, CString::new(guid).ok()?);
        let (instantiate, resources) =
            (library.functions.instantiate, library.resource_uri.as_ptr());
        // SAFETY: terminated strings, and callbacks that outlive the instance.
        let handle = unsafe {
            instantiate(
                name.as_ptr(),
                abi::CO_SIMULATION,
                guid.as_ptr(),
                resources,
                &log.callbacks,
                0,
                0,
            )
        };
        (!handle.is_null()).then(|| Self {
            handle,
            saved: std::ptr::null_mut(),
            orders: Vec::new(),
            library,
        })
    }

    #[inline(always)]
    pub fn cycle<'a>(&'a mut self, inputs: Reals<'a>, outputs: Reals<'a>) -> Cycle<'a> {
        let instance = (self.handle, &self.library.functions);
        // SAFETY: a live handle and its library's functions, both borrowed with `self`.
        unsafe { Cycle::new(instance, self.saved.is_null(), inputs, outputs) }
    }

    /// Inlined, so that each caller is left with the one arm that it asks for.
    #[inline(always)]
    pub fn call(&mut self, call: &Call, answer: Answer) -> Status {
        let (functions, handle) = (&self.library.functions, self.handle);
        // SAFETY: a live handle and its library's functions. Each slice is cut to one value per
        // reference, and a string that the FMU returns is copied before the next call.
        unsafe {
            match call {
                &Call::Setup { tolerance, start, stop } => (functions.setup_experiment)(
                    handle,
                    tolerance.is_some().into(),
                    tolerance.unwrap_or(0.0),
                    start,
                    1,
                    stop,
                ),
                Call::EnterInitialization => (functions.enter_initialization)(handle),
                Call::ExitInitialization => (functions.exit_initialization)(handle),
                &Call::Step { time, step } => {
                    (functions.do_step)(handle, time, step, self.saved.is_null().into())
                }
                Call::AwaitStep => functions.get_status.map_or(abi::FATAL, |ask| {
                    let mut step = abi::PENDING;
                    while ask(handle, abi::DO_STEP_STATUS, &mut step) <= abi::WARNING
                        && step == abi::PENDING
                    {
                        std::thread::sleep(POLL_INTERVAL);
                    }
                    // An FMU that cannot say may still be at work, and must be left alone.
                    if step == abi::PENDING { abi::FATAL } else { step }
                }),
                Call::Terminate => (functions.terminate)(handle),
                Call::Save => {
                    functions.get_state.map_or(abi::ERROR, |save| save(handle, &mut self.saved))
                }
                Call::Restore => {
                    functions.set_state.map_or(abi::ERROR, |restore| restore(handle, self.saved))
                }
                Call::HasEnded => functions.get_boolean_status.map_or(abi::DISCARD, |ask| {
                    ask(handle, abi::TERMINATED, &mut answer.wholes[0])
                }),
                Call::LastSuccessfulTime => functions.get_real_status.map_or(abi::DISCARD, |ask| {
                    ask(handle, abi::LAST_SUCCESSFUL_TIME, &mut answer.reals[0])
                }),
                Call::GetReals(of) => (functions.get_real)(
                    handle,
                    of.as_ptr(),
                    of.len(),
                    answer.reals[..of.len()].as_mut_ptr(),
                ),
                Call::GetIntegers(of) => (functions.get_integer)(
                    handle,
                    of.as_ptr(),
                    of.len(),
                    answer.wholes[..of.len()].as_mut_ptr(),
                ),
                Call::GetBooleans(of) => (functions.get_boolean)(
                    handle,
                    of.as_ptr(),
                    of.len(),
                    answer.wholes[..of.len()].as_mut_ptr(),
                ),
                Call::GetString(of) => {
                    let mut pointer = std::ptr::null();
                    let status = (functions.get_string)(handle, of, 1, &mut pointer);
                    if let Some(text) = answer.text {
                        text.clear();
                        if status <= abi::WARNING && !pointer.is_null() {
                            text.push_str(&CStr::from_ptr(pointer).to_string_lossy());
                        }
                    }
                    status
                }
                Call::SetReals(of, values) => {
                    (functions.set_real)(handle, of.as_ptr(), of.len(), values[..of.len()].as_ptr())
                }
                Call::SetIntegers(of, values) => (functions.set_integer)(
                    handle,
                    of.as_ptr(),
                    of.len(),
                    values[..of.len()].as_ptr(),
                ),
                Call::SetBooleans(of, values) => (functions.set_boolean)(
                    handle,
                    of.as_ptr(),
                    of.len(),
                    values[..of.len()].as_ptr(),
                ),
                Call::SetSlopes(of, values) => {
                    functions.set_input_derivatives.map_or(abi::ERROR, |set| {
                        self.orders.resize(of.len(), 1);
                        set(
                            handle,
                            of.as_ptr(),
                            of.len(),
                            self.orders.as_ptr(),
                            values[..of.len()].as_ptr(),
                        )
                    })
                }
                Call::SetString(of, text) => CString::new(&**text).map_or(abi::ERROR, |text| {
                    (functions.set_string)(handle, of, 1, &text.as_ptr())
                }),
            }
        }
    }

    /// Takes note of a status that is an error.
    pub fn note(&self, status: Status) {
        self.library.is_corrupt.fetch_or(status == abi::FATAL, Ordering::Relaxed);
    }

    /// After `fmi2Fatal` the standard allows no call at all, on any instance of that FMU.
    pub fn is_beyond_use(&self) -> bool {
        self.library.is_corrupt.load(Ordering::Relaxed)
    }
}

impl Drop for Local {
    fn drop(&mut self) {
        if self.is_beyond_use() {
            return;
        }
        // SAFETY: a live handle and its own saved state, neither of which is used again.
        unsafe {
            if let Some(free) = self.library.functions.free_state.filter(|_| !self.saved.is_null())
            {
                free(self.handle, &mut self.saved);
            }
            (self.library.functions.free_instance)(self.handle);
        }
    }
}

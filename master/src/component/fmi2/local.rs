//! An instance in this process, and the calls of its FMU's functions.

use std::ffi::{CStr, CString, c_int};
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use fmuloop_standard::description::Interface;
use fmuloop_standard::fmi2::{self, Handle, Reference, StateHandle, Status};

use super::Library;
use super::call::{Answer, AnyCall, Call, Callee};
use super::functions::Functions;
use super::logger::Log;
use crate::component::{START_OF_STEP, Setup};

const POLL_INTERVAL: Duration = Duration::from_micros(100);

pub struct Local {
    handle: Handle,
    /// The library's, at hand.
    functions: Functions,
    /// By slot; null where nothing has been saved.
    saved: Vec<StateHandle>,
    /// As many ones as input derivatives have been set at once: their orders.
    orders: Vec<c_int>,
    library: Arc<Library>,
    log: *const Log,
}

// SAFETY: the standard lets an instance move between threads, if only one calls it at a time.
unsafe impl Send for Local {}

impl Local {
    /// # Safety
    ///
    /// `log` must outlive the instance.
    pub unsafe fn new(
        guid: &str,
        interface: Interface,
        library: Arc<Library>,
        own_resources: Option<&CStr>,
        log: &Log,
    ) -> Option<Self> {
        let (name, guid) = (CString::new(log.name()).ok()?, CString::new(guid).ok()?);
        let (instantiate, resources) = (
            library.functions.instantiate,
            own_resources.unwrap_or(&library.resource_uri).as_ptr(),
        );
        let kind = match interface {
            Interface::CoSimulation => fmi2::CO_SIMULATION,
            Interface::ModelExchange => fmi2::MODEL_EXCHANGE,
        };
        let (functions, _calling) = (library.functions, log.enter());
        // SAFETY: terminated strings, and callbacks that outlive the instance.
        let handle = unsafe {
            instantiate(
                name.as_ptr(),
                kind,
                guid.as_ptr(),
                resources,
                &log.callbacks,
                0,
                log.is_verbose.into(),
            )
        };
        if let Some(turn_on) =
            functions.set_debug_logging.filter(|_| log.is_verbose && !handle.is_null())
        {
            // SAFETY: a live handle. No categories mean all of them.
            unsafe { turn_on(handle, 1, 0, std::ptr::null()) };
        }
        (!handle.is_null()).then(|| Self {
            handle,
            functions,
            saved: Vec::new(),
            orders: Vec::new(),
            library,
            log,
        })
    }

    /// `noSetFMUStatePriorToCurrentPoint`. A return to the start of the present step does not
    /// count against it, and some FMUs never move on without it.
    fn is_past_final(&self) -> c_int {
        (self.saved.len() <= START_OF_STEP + 1).into()
    }

    /// Inlined, so that each caller is left with the one arm that it asks for.
    #[inline(always)]
    pub fn call(
        &mut self,
        call: AnyCall<
            impl Deref<Target = [Reference]>,
            impl Deref<Target = [f64]>,
            impl Deref<Target = str>,
        >,
        answer: Answer,
    ) -> Status {
        // SAFETY: the log outlives the instance.
        let _calling = unsafe { &*self.log }.enter();
        let (functions, handle) = (&self.functions, self.handle);
        type Getter = unsafe extern "C" fn(Handle, *mut f64, usize) -> Status;
        let fill = |get: Option<Getter>, reals: &mut [f64]| {
            // SAFETY: a live handle, and a slice with its own length.
            get.map_or(fmi2::ERROR, |get| unsafe { get(handle, reals.as_mut_ptr(), reals.len()) })
        };
        // SAFETY: a live handle and its library's functions. Each slice is cut to one value per
        // reference, and a string that the FMU returns is copied before the next call.
        unsafe {
            match call {
                AnyCall::Setup(Setup { tolerance, start, stop }) => {
                    let (is_given, tolerance) = (tolerance.is_some(), tolerance.unwrap_or(0.0));
                    (functions.setup_experiment)(handle, is_given.into(), tolerance, start, 1, stop)
                }
                AnyCall::EnterInitialization => (functions.enter_initialization)(handle),
                AnyCall::ExitInitialization => (functions.exit_initialization)(handle),
                AnyCall::Step { time, step } => (functions.do_step)
                    .map_or(fmi2::ERROR, |take| take(handle, time, step, self.is_past_final())),
                AnyCall::AwaitStep => functions.get_status.map_or(fmi2::FATAL, |ask| {
                    let mut step = fmi2::PENDING;
                    while ask(handle, fmi2::DO_STEP_STATUS, &mut step) <= fmi2::WARNING
                        && step == fmi2::PENDING
                    {
                        std::thread::sleep(POLL_INTERVAL);
                    }
                    // An FMU that cannot say may still be at work, and must be left alone.
                    if step == fmi2::PENDING { fmi2::FATAL } else { step }
                }),
                AnyCall::Terminate => (functions.terminate)(handle),
                AnyCall::Save(slot) => functions.get_state.map_or(fmi2::ERROR, |save| {
                    self.saved.resize(self.saved.len().max(slot + 1), std::ptr::null_mut());
                    save(handle, &mut self.saved[slot])
                }),
                AnyCall::Restore(slot) => (functions.set_state.zip(self.saved.get(slot)))
                    .map_or(fmi2::ERROR, |(restore, &state)| restore(handle, state)),
                AnyCall::HasEnded => functions.get_boolean_status.map_or(fmi2::DISCARD, |ask| {
                    ask(handle, fmi2::TERMINATED, &mut answer.wholes[0])
                }),
                AnyCall::LastSuccessfulTime => {
                    functions.get_real_status.map_or(fmi2::DISCARD, |ask| {
                        ask(handle, fmi2::LAST_SUCCESSFUL_TIME, &mut answer.reals[0])
                    })
                }
                AnyCall::GetReals(of) => {
                    let values = answer.reals[..of.len()].as_mut_ptr();
                    (functions.get_real)(handle, of.as_ptr(), of.len(), values)
                }
                AnyCall::GetInteger(of) => {
                    (functions.get_integer)(handle, &of, 1, &mut answer.wholes[0])
                }
                AnyCall::GetBoolean(of) => {
                    (functions.get_boolean)(handle, &of, 1, &mut answer.wholes[0])
                }
                AnyCall::GetString(of) => {
                    let mut pointer = std::ptr::null();
                    let status = (functions.get_string)(handle, &of, 1, &mut pointer);
                    if let Some(text) = answer.text {
                        text.clear();
                        if status <= fmi2::WARNING && !pointer.is_null() {
                            text.push_str(&CStr::from_ptr(pointer).to_string_lossy());
                        }
                    }
                    status
                }
                AnyCall::SetReals(of, values) => {
                    (functions.set_real)(handle, of.as_ptr(), of.len(), values[..of.len()].as_ptr())
                }
                AnyCall::SetInteger(of, value) => (functions.set_integer)(handle, &of, 1, &value),
                AnyCall::SetBoolean(of, flag) => {
                    (functions.set_boolean)(handle, &of, 1, &flag.into())
                }
                AnyCall::SetSlopes(of, values) => {
                    functions.set_input_derivatives.map_or(fmi2::ERROR, |set| {
                        self.orders.resize(of.len(), 1);
                        let values = values[..of.len()].as_ptr();
                        set(handle, of.as_ptr(), of.len(), self.orders.as_ptr(), values)
                    })
                }
                AnyCall::SetString(of, text) => CString::new(&*text).map_or(fmi2::ERROR, |text| {
                    (functions.set_string)(handle, &of, 1, &text.as_ptr())
                }),
                AnyCall::SetTime(time) => {
                    functions.set_time.map_or(fmi2::ERROR, |set| set(handle, time))
                }
                AnyCall::SetStates(states) => (functions.set_states)
                    .map_or(fmi2::ERROR, |set| set(handle, states.as_ptr(), states.len())),
                AnyCall::GetStates => fill(functions.get_states, answer.reals),
                AnyCall::GetNominals => fill(functions.get_nominals, answer.reals),
                AnyCall::GetDerivatives => fill(functions.get_derivatives, answer.reals),
                AnyCall::GetIndicators => fill(functions.get_indicators, answer.reals),
                AnyCall::CompleteStep => functions.complete_step.map_or(fmi2::OK, |complete| {
                    let (event, end) = answer.wholes.split_at_mut(1);
                    complete(handle, self.is_past_final(), &mut event[0], &mut end[0])
                }),
                AnyCall::EnterEventMode => {
                    functions.enter_event_mode.map_or(fmi2::ERROR, |enter| enter(handle))
                }
                AnyCall::NewDiscreteStates => {
                    functions.new_discrete_states.map_or(fmi2::ERROR, |update| {
                        let mut info = fmi2::EventInfo::default();
                        let status = update(handle, &mut info);
                        answer.wholes.copy_from_slice(&[
                            info.new_discrete_states_needed,
                            info.terminate_simulation,
                            info.next_event_time_defined,
                        ]);
                        answer.reals[0] = info.next_event_time;
                        status
                    })
                }
                AnyCall::EnterContinuousTimeMode => {
                    functions.enter_continuous_time_mode.map_or(fmi2::ERROR, |enter| enter(handle))
                }
                AnyCall::GetDirectionalDerivative { unknowns: of, knowns: by, direction } => {
                    let (direction, changes) =
                        (direction[..by.len()].as_ptr(), answer.reals[..of.len()].as_mut_ptr());
                    functions.get_directional_derivative.map_or(fmi2::ERROR, |get| {
                        get(
                            handle,
                            of.as_ptr(),
                            of.len(),
                            by.as_ptr(),
                            by.len(),
                            direction,
                            changes,
                        )
                    })
                }
            }
        }
    }
}

impl Callee for Local {
    const HAS_OWN_PROCESS: bool = false;

    #[inline(always)]
    fn make(&mut self, call: Call, answer: Answer, _: &Log) -> Status {
        self.call(call, answer)
    }

    fn note(&self, status: Status) {
        self.library.is_corrupt.fetch_or(status == fmi2::FATAL, Ordering::Relaxed);
    }

    fn is_beyond_use(&self) -> bool {
        self.library.is_corrupt.load(Ordering::Relaxed)
    }
}

impl Drop for Local {
    fn drop(&mut self) {
        if self.is_beyond_use() {
            return;
        }
        // SAFETY: a live handle and its own saved states, none of which is used again, and a log
        // that outlives them.
        unsafe {
            let _calling = (*self.log).enter();
            if let Some(free) = self.library.functions.free_state {
                for state in self.saved.iter_mut().filter(|state| !state.is_null()) {
                    free(self.handle, state);
                }
            }
            (self.library.functions.free_instance)(self.handle);
        }
    }
}

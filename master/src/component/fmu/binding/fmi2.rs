//! The C functions of FMI 2.0.

use std::ffi::{CString, c_int};
use std::ops::Deref;

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::Interface;
use fmuloop_standard::fmi2::{
    self, Boolean, Callbacks, EventInfo, Handle, Reference, StateHandle, Status, Text,
};

use super::{Answer, AnyCall, Binding, Instantiation, Live, Setup, await_step, copy_text};

functions! {
    needed {
        instantiate = "fmi2Instantiate"(Text, c_int, Text, Text, *const Callbacks, Boolean, Boolean) -> Handle;
        free_instance = "fmi2FreeInstance"(Handle) -> ();
        setup_experiment = "fmi2SetupExperiment"(Handle, Boolean, f64, f64, Boolean, f64) -> Status;
        enter_initialization = "fmi2EnterInitializationMode"(Handle) -> Status;
        exit_initialization = "fmi2ExitInitializationMode"(Handle) -> Status;
        terminate = "fmi2Terminate"(Handle) -> Status;
        get_real = "fmi2GetReal"(Handle, *const Reference, usize, *mut f64) -> Status;
        get_integer = "fmi2GetInteger"(Handle, *const Reference, usize, *mut c_int) -> Status;
        get_boolean = "fmi2GetBoolean"(Handle, *const Reference, usize, *mut Boolean) -> Status;
        get_string = "fmi2GetString"(Handle, *const Reference, usize, *mut Text) -> Status;
        set_real = "fmi2SetReal"(Handle, *const Reference, usize, *const f64) -> Status;
        set_integer = "fmi2SetInteger"(Handle, *const Reference, usize, *const c_int) -> Status;
        set_boolean = "fmi2SetBoolean"(Handle, *const Reference, usize, *const Boolean) -> Status;
        set_string = "fmi2SetString"(Handle, *const Reference, usize, *const Text) -> Status;
    }
    optional {
        set_debug_logging = "fmi2SetDebugLogging"(Handle, Boolean, usize, *const Text);
        do_step = "fmi2DoStep"(Handle, f64, f64, Boolean);
        set_time = "fmi2SetTime"(Handle, f64);
        set_states = "fmi2SetContinuousStates"(Handle, *const f64, usize);
        get_states = "fmi2GetContinuousStates"(Handle, *mut f64, usize);
        get_nominals = "fmi2GetNominalsOfContinuousStates"(Handle, *mut f64, usize);
        get_derivatives = "fmi2GetDerivatives"(Handle, *mut f64, usize);
        get_indicators = "fmi2GetEventIndicators"(Handle, *mut f64, usize);
        complete_step = "fmi2CompletedIntegratorStep"(Handle, Boolean, *mut Boolean, *mut Boolean);
        enter_event_mode = "fmi2EnterEventMode"(Handle);
        new_discrete_states = "fmi2NewDiscreteStates"(Handle, *mut EventInfo);
        enter_continuous_time_mode = "fmi2EnterContinuousTimeMode"(Handle);
        get_directional_derivative = "fmi2GetDirectionalDerivative"(Handle, *const Reference, usize, *const Reference, usize, *const f64, *mut f64);
        get_status = "fmi2GetStatus"(Handle, c_int, *mut Status);
        get_boolean_status = "fmi2GetBooleanStatus"(Handle, c_int, *mut Boolean);
        get_real_status = "fmi2GetRealStatus"(Handle, c_int, *mut f64);
        get_state = "fmi2GetFMUstate"(Handle, *mut StateHandle);
        set_state = "fmi2SetFMUstate"(Handle, StateHandle);
        free_state = "fmi2FreeFMUstate"(Handle, *mut StateHandle);
        set_input_derivatives = "fmi2SetRealInputDerivatives"(Handle, *const Reference, usize, *const c_int, *const f64);
    }
}

impl Functions {
    /// A function that the interface cannot do without, and that is missing.
    pub fn lacks(&self, interface: Interface) -> Option<&'static str> {
        let needed: &[_] = match interface {
            Interface::CoSimulation => &[("fmi2DoStep", self.do_step.is_some())],
            Interface::ModelExchange => &[
                ("fmi2SetTime", self.set_time.is_some()),
                ("fmi2EnterEventMode", self.enter_event_mode.is_some()),
                ("fmi2NewDiscreteStates", self.new_discrete_states.is_some()),
                ("fmi2EnterContinuousTimeMode", self.enter_continuous_time_mode.is_some()),
            ],
        };
        needed.iter().find(|(_, is_there)| !is_there).map(|(symbol, _)| *symbol)
    }
}

impl Binding for Functions {
    unsafe fn instantiate(&self, from: &Instantiation) -> Handle {
        let kind = match from.interface {
            Interface::CoSimulation => fmi2::CO_SIMULATION,
            Interface::ModelExchange => fmi2::MODEL_EXCHANGE,
        };
        let [name, guid, location] = [from.name, from.guid, from.location].map(|it| it.as_ptr());
        let (callbacks, is_verbose) = (&from.log.callbacks, from.log.is_verbose);
        // SAFETY: terminated strings, and callbacks that outlive the instance.
        let handle = unsafe {
            (self.instantiate)(name, kind, guid, location, callbacks, 0, is_verbose.into())
        };
        if let Some(turn_on) = self.set_debug_logging.filter(|_| is_verbose && !handle.is_null()) {
            // SAFETY: a live handle. No categories mean all of them.
            unsafe { turn_on(handle, 1, 0, std::ptr::null()) };
        }
        handle
    }

    /// Inlined, so that each caller is left with the one arm that it asks for.
    #[inline(always)]
    unsafe fn call(
        &self,
        live: &mut Live,
        call: AnyCall<
            impl Deref<Target = [Reference]>,
            impl Deref<Target = [f64]>,
            impl Deref<Target = str>,
            impl Deref<Target = [TypedValue]>,
        >,
        answer: Answer,
    ) -> Status {
        let (functions, handle) = (self, live.handle);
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
                AnyCall::Step { time, step } => (functions.do_step).map_or(fmi2::ERROR, |take| {
                    take(handle, time, step, live.is_past_final().into())
                }),
                AnyCall::AwaitStep => {
                    functions.get_status.map_or(fmi2::FATAL, |ask| await_step(ask, handle))
                }
                AnyCall::Terminate => (functions.terminate)(handle),
                AnyCall::Save(slot) => {
                    functions.get_state.map_or(fmi2::ERROR, |save| save(handle, live.slot(slot)))
                }
                AnyCall::Restore(slot) => (functions.set_state.zip(live.saved.get(slot)))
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
                    answer.text.into_iter().for_each(|text| copy_text(status, pointer, text));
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
                        let values = values[..of.len()].as_ptr();
                        set(handle, of.as_ptr(), of.len(), live.first_orders(of.len()), values)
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
                    complete(handle, live.is_past_final().into(), &mut event[0], &mut end[0])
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
                _ => fmi2::ERROR,
            }
        }
    }

    unsafe fn free(&self, live: &mut Live) {
        // SAFETY: a live handle and its own saved states, none of which is used again.
        unsafe {
            live.free_states(self.free_state);
            (self.free_instance)(live.handle);
        }
    }
}

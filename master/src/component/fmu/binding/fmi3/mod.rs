//! The C functions of FMI 3.0.

mod values;

use std::ffi::{c_int, c_void};
use std::ops::Deref;
use std::ptr::{null, null_mut};

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::Interface;
use fmuloop_standard::fmi2::{ERROR, Handle, OK, Reference, StateHandle, Status, Text};
use fmuloop_standard::fmi3::{Boolean, Logger};

use super::super::logger::receive_formatted;
use super::{Answer, AnyCall, Binding, Instantiation, Live, Setup};
use values::Place;

functions! {
    needed {
        free_instance = "fmi3FreeInstance"(Handle) -> ();
        enter_initialization = "fmi3EnterInitializationMode"(Handle, Boolean, f64, f64, Boolean, f64) -> Status;
        exit_initialization = "fmi3ExitInitializationMode"(Handle) -> Status;
        terminate = "fmi3Terminate"(Handle) -> Status;
    }
    optional {
        instantiate_exchange = "fmi3InstantiateModelExchange"(Text, Text, Text, Boolean, Boolean, *mut c_void, Logger) -> Handle;
        instantiate_stepping = "fmi3InstantiateCoSimulation"(Text, Text, Text, Boolean, Boolean, Boolean, Boolean, *const Reference, usize, *mut c_void, Logger, *const c_void) -> Handle;
        enter_configuration = "fmi3EnterConfigurationMode"(Handle);
        exit_configuration = "fmi3ExitConfigurationMode"(Handle);
        get_float32 = "fmi3GetFloat32"(Handle, *const Reference, usize, *mut f32, usize);
        set_float32 = "fmi3SetFloat32"(Handle, *const Reference, usize, *const f32, usize);
        get_int8 = "fmi3GetInt8"(Handle, *const Reference, usize, *mut i8, usize);
        set_int8 = "fmi3SetInt8"(Handle, *const Reference, usize, *const i8, usize);
        get_uint8 = "fmi3GetUInt8"(Handle, *const Reference, usize, *mut u8, usize);
        set_uint8 = "fmi3SetUInt8"(Handle, *const Reference, usize, *const u8, usize);
        get_int16 = "fmi3GetInt16"(Handle, *const Reference, usize, *mut i16, usize);
        set_int16 = "fmi3SetInt16"(Handle, *const Reference, usize, *const i16, usize);
        get_uint16 = "fmi3GetUInt16"(Handle, *const Reference, usize, *mut u16, usize);
        set_uint16 = "fmi3SetUInt16"(Handle, *const Reference, usize, *const u16, usize);
        get_int32 = "fmi3GetInt32"(Handle, *const Reference, usize, *mut i32, usize);
        set_int32 = "fmi3SetInt32"(Handle, *const Reference, usize, *const i32, usize);
        get_uint32 = "fmi3GetUInt32"(Handle, *const Reference, usize, *mut u32, usize);
        set_uint32 = "fmi3SetUInt32"(Handle, *const Reference, usize, *const u32, usize);
        get_int64 = "fmi3GetInt64"(Handle, *const Reference, usize, *mut i64, usize);
        set_int64 = "fmi3SetInt64"(Handle, *const Reference, usize, *const i64, usize);
        get_uint64 = "fmi3GetUInt64"(Handle, *const Reference, usize, *mut u64, usize);
        set_uint64 = "fmi3SetUInt64"(Handle, *const Reference, usize, *const u64, usize);
        get_boolean = "fmi3GetBoolean"(Handle, *const Reference, usize, *mut Boolean, usize);
        set_boolean = "fmi3SetBoolean"(Handle, *const Reference, usize, *const Boolean, usize);
        get_string = "fmi3GetString"(Handle, *const Reference, usize, *mut Text, usize);
        set_string = "fmi3SetString"(Handle, *const Reference, usize, *const Text, usize);
        get_float64 = "fmi3GetFloat64"(Handle, *const Reference, usize, *mut f64, usize);
        set_float64 = "fmi3SetFloat64"(Handle, *const Reference, usize, *const f64, usize);
        get_binary = "fmi3GetBinary"(Handle, *const Reference, usize, *mut usize, *mut *const u8, usize);
        set_binary = "fmi3SetBinary"(Handle, *const Reference, usize, *const usize, *const *const u8, usize);
        get_clock = "fmi3GetClock"(Handle, *const Reference, usize, *mut Boolean);
        set_clock = "fmi3SetClock"(Handle, *const Reference, usize, *const Boolean);
        get_interval = "fmi3GetIntervalDecimal"(Handle, *const Reference, usize, *mut f64, *mut c_int);
        set_interval = "fmi3SetIntervalDecimal"(Handle, *const Reference, usize, *const f64);
        get_shift = "fmi3GetShiftDecimal"(Handle, *const Reference, usize, *mut f64);
        get_state = "fmi3GetFMUState"(Handle, *mut StateHandle);
        set_state = "fmi3SetFMUState"(Handle, StateHandle);
        free_state = "fmi3FreeFMUState"(Handle, *mut StateHandle);
        get_directional_derivative = "fmi3GetDirectionalDerivative"(Handle, *const Reference, usize, *const Reference, usize, *const f64, usize, *mut f64, usize);
        enter_event_mode = "fmi3EnterEventMode"(Handle);
        evaluate_discrete_states = "fmi3EvaluateDiscreteStates"(Handle);
        update_discrete_states = "fmi3UpdateDiscreteStates"(Handle, *mut Boolean, *mut Boolean, *mut Boolean, *mut Boolean, *mut Boolean, *mut f64);
        enter_continuous_time_mode = "fmi3EnterContinuousTimeMode"(Handle);
        complete_step = "fmi3CompletedIntegratorStep"(Handle, Boolean, *mut Boolean, *mut Boolean);
        set_time = "fmi3SetTime"(Handle, f64);
        set_states = "fmi3SetContinuousStates"(Handle, *const f64, usize);
        get_states = "fmi3GetContinuousStates"(Handle, *mut f64, usize);
        get_nominals = "fmi3GetNominalsOfContinuousStates"(Handle, *mut f64, usize);
        get_derivatives = "fmi3GetContinuousStateDerivatives"(Handle, *mut f64, usize);
        get_indicators = "fmi3GetEventIndicators"(Handle, *mut f64, usize);
        enter_step_mode = "fmi3EnterStepMode"(Handle);
        do_step = "fmi3DoStep"(Handle, f64, f64, Boolean, *mut Boolean, *mut Boolean, *mut Boolean, *mut f64);
    }
}

impl Functions {
    /// A function that the interface cannot do without, and that is missing.
    pub fn lacks(&self, interface: Interface) -> Option<&'static str> {
        let needed: &[_] = match interface {
            Interface::CoSimulation => &[
                ("fmi3InstantiateCoSimulation", self.instantiate_stepping.is_some()),
                ("fmi3DoStep", self.do_step.is_some()),
            ],
            Interface::ModelExchange => &[
                ("fmi3InstantiateModelExchange", self.instantiate_exchange.is_some()),
                ("fmi3SetTime", self.set_time.is_some()),
                ("fmi3EnterContinuousTimeMode", self.enter_continuous_time_mode.is_some()),
            ],
        };
        needed.iter().find(|(_, is_there)| !is_there).map(|(symbol, _)| *symbol)
    }
}

impl Binding for Functions {
    unsafe fn instantiate(&self, from: &Instantiation) -> Handle {
        let [name, token, path] = [from.name, from.guid, from.location].map(|it| it.as_ptr());
        let [is_verbose, events, early] =
            [from.log.is_verbose, from.uses_event_mode, from.may_return_early].map(Boolean::from);
        let (log, receive) = (from.log.callbacks.environment, receive_formatted);
        // SAFETY: terminated strings, and a log that outlives the instance. No variables are named
        // for intermediate updates, so there need be no callback for them.
        unsafe {
            match from.interface {
                Interface::ModelExchange => (self.instantiate_exchange)
                    .map_or(null_mut(), |make| {
                        make(name, token, path, 0, is_verbose, log, receive)
                    }),
                Interface::CoSimulation => self.instantiate_stepping.map_or(null_mut(), |make| {
                    make(
                        name,
                        token,
                        path,
                        0,
                        is_verbose,
                        events,
                        early,
                        null(),
                        0,
                        log,
                        receive,
                        null(),
                    )
                }),
            }
        }
    }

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
        // SAFETY: a live handle and its library's functions. Each slice goes with its own length,
        // and a function for clocks gets one value for its one reference.
        unsafe {
            let plain = |function: Option<unsafe extern "C" fn(Handle) -> Status>| {
                function.map_or(ERROR, |it| it(handle))
            };
            let fill = |get: Option<unsafe extern "C" fn(Handle, *mut f64, usize) -> Status>,
                        reals: &mut [f64]| {
                get.map_or(ERROR, |get| get(handle, reals.as_mut_ptr(), reals.len()))
            };
            let (mut flags, is_final) = ([0; 5], live.is_past_final().into());
            let [first, second, third, fourth, fifth] = &mut flags;
            let status = match call {
                AnyCall::Step { time, step } => (functions.do_step).map_or(ERROR, |take| {
                    take(handle, time, step, is_final, first, second, third, &mut answer.reals[0])
                }),
                AnyCall::CompleteStep => {
                    functions.complete_step.map_or(OK, |it| it(handle, is_final, first, second))
                }
                AnyCall::NewDiscreteStates => (functions.update_discrete_states).map_or(OK, |it| {
                    it(handle, first, second, fourth, fifth, third, &mut answer.reals[0])
                }),
                AnyCall::GetClock(of) => {
                    functions.get_clock.map_or(ERROR, |get| get(handle, &of, 1, first))
                }
                call => {
                    return match call {
                        AnyCall::Setup(setup) => {
                            live.setup = setup;
                            OK
                        }
                        AnyCall::EnterConfiguration => plain(functions.enter_configuration),
                        AnyCall::ExitConfiguration => plain(functions.exit_configuration),
                        AnyCall::EnterInitialization => {
                            let Setup { start, stop, tolerance } = live.setup;
                            let (is_given, tolerance) =
                                (tolerance.is_some().into(), tolerance.unwrap_or(0.0));
                            (functions.enter_initialization)(
                                handle, is_given, tolerance, start, 1, stop,
                            )
                        }
                        AnyCall::ExitInitialization => (functions.exit_initialization)(handle),
                        AnyCall::Terminate => (functions.terminate)(handle),
                        AnyCall::Save(slot) => {
                            functions.get_state.map_or(ERROR, |save| save(handle, live.slot(slot)))
                        }
                        AnyCall::Restore(slot) => (functions.set_state.zip(live.saved.get(slot)))
                            .map_or(ERROR, |(restore, &state)| restore(handle, state)),
                        AnyCall::GetReals(of) => (functions.get_float64).map_or(ERROR, |get| {
                            get(
                                handle,
                                of.as_ptr(),
                                of.len(),
                                answer.reals.as_mut_ptr(),
                                answer.reals.len(),
                            )
                        }),
                        AnyCall::SetReals(of, values) => (functions.set_float64)
                            .map_or(ERROR, |set| {
                                set(handle, of.as_ptr(), of.len(), values.as_ptr(), values.len())
                            }),
                        AnyCall::Get(storage, of) => {
                            functions.get(Place(handle, of), storage, answer.values)
                        }
                        AnyCall::Set(storage, of, values) => {
                            functions.set(Place(handle, of), storage, &values)
                        }
                        AnyCall::ActivateClock(of) => {
                            functions.set_clock.map_or(ERROR, |set| set(handle, &of, 1, &1))
                        }
                        AnyCall::GetInterval(of) => (functions.get_interval).map_or(ERROR, |get| {
                            get(handle, &of, 1, &mut answer.reals[0], &mut answer.wholes[0])
                        }),
                        AnyCall::SetInterval(of, interval) => functions
                            .set_interval
                            .map_or(ERROR, |set| set(handle, &of, 1, &interval)),
                        AnyCall::GetShift(of) => functions
                            .get_shift
                            .map_or(OK, |get| get(handle, &of, 1, &mut answer.reals[0])),
                        AnyCall::EnterEventMode => plain(functions.enter_event_mode),
                        AnyCall::EvaluateDiscreteStates => {
                            plain(functions.evaluate_discrete_states)
                        }
                        AnyCall::EnterStepMode => plain(functions.enter_step_mode),
                        AnyCall::EnterContinuousTimeMode => {
                            plain(functions.enter_continuous_time_mode)
                        }
                        AnyCall::SetTime(time) => {
                            functions.set_time.map_or(ERROR, |set| set(handle, time))
                        }
                        AnyCall::SetStates(states) => functions
                            .set_states
                            .map_or(ERROR, |set| set(handle, states.as_ptr(), states.len())),
                        AnyCall::GetStates => fill(functions.get_states, answer.reals),
                        AnyCall::GetNominals => fill(functions.get_nominals, answer.reals),
                        AnyCall::GetDerivatives => fill(functions.get_derivatives, answer.reals),
                        AnyCall::GetIndicators => fill(functions.get_indicators, answer.reals),
                        AnyCall::GetDirectionalDerivative {
                            unknowns: of,
                            knowns: by,
                            direction,
                        } => {
                            let (changes, count) = (answer.reals.as_mut_ptr(), answer.reals.len());
                            functions.get_directional_derivative.map_or(ERROR, |get| {
                                get(
                                    handle,
                                    of.as_ptr(),
                                    of.len(),
                                    by.as_ptr(),
                                    by.len(),
                                    direction.as_ptr(),
                                    direction.len(),
                                    changes,
                                    count,
                                )
                            })
                        }
                        _ => ERROR,
                    };
                }
            };
            answer.wholes.iter_mut().zip(flags).for_each(|(whole, flag)| *whole = flag.into());
            status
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

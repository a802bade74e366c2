//! The exported C symbols of FMI 3.0, which wants all 75 whatever an FMU offers.

#[doc(hidden)]
#[macro_export]
macro_rules! export_fmi3 {
    ($guest:ty, $make:expr) => {
        const _: () = {
            use ::std::ffi::{c_char, c_void};
            use $crate::internal::abi::fmi3::*;
            use $crate::internal::abi::{
                Handle, Interface, Reference, StateHandle, Status, Text, deserialize_state,
                enter_continuous_time_mode, enter_event_mode, free_instance, free_state,
                get_continuous_states, get_derivatives, get_event_indicators,
                get_nominals_of_continuous_states, get_state, reset, serialize_state,
                serialized_state_size, set_continuous_states, set_state, set_time, silence_panics,
                terminate,
            };

            unsafe fn create(interface: ::std::result::Result<Interface, &str>, from: Instantiation) -> Handle {
                if !cfg!(test) {
                    silence_panics();
                }
                // SAFETY: the importer's arguments, under the same contract.
                unsafe { instantiate::<$guest>($make, interface, from) }
            }

            #[unsafe(no_mangle)]
            extern "C" fn fmi3GetVersion() -> Text {
                c"3.0".as_ptr()
            }

            #[unsafe(no_mangle)]
            unsafe extern "C" fn fmi3InstantiateModelExchange(
                _name: Text, token: Text, resources: Text, _visible: Boolean, logging_on: Boolean,
                environment: *mut c_void, logger: Option<Callback>,
            ) -> Handle {
                let from = Instantiation { token, resources, logging_on, environment, logger };
                // SAFETY: the importer's arguments, under the same contract.
                unsafe { create(Ok(Interface::ModelExchange), from) }
            }

            #[unsafe(no_mangle)]
            unsafe extern "C" fn fmi3InstantiateCoSimulation(
                _name: Text, token: Text, resources: Text, _visible: Boolean, logging_on: Boolean,
                uses_event_mode: Boolean, _may_return_early: Boolean, _: *const Reference, _: usize,
                environment: *mut c_void, logger: Option<Callback>, _intermediate_update: *const c_void,
            ) -> Handle {
                let from = Instantiation { token, resources, logging_on, environment, logger };
                let interface = if uses_event_mode == 0 { Ok(Interface::CoSimulation) } else { Err("Event Mode") };
                // SAFETY: the importer's arguments, under the same contract.
                unsafe { create(interface, from) }
            }

            #[unsafe(no_mangle)]
            unsafe extern "C" fn fmi3InstantiateScheduledExecution(
                _name: Text, token: Text, resources: Text, _visible: Boolean, logging_on: Boolean,
                environment: *mut c_void, logger: Option<Callback>,
                _: *const c_void, _: *const c_void, _: *const c_void,
            ) -> Handle {
                let from = Instantiation { token, resources, logging_on, environment, logger };
                // SAFETY: the importer's arguments, under the same contract.
                unsafe { create(Err("Scheduled Execution"), from) }
            }

            $crate::forward! {
                $guest;
                fmi3SetDebugLogging = set_debug_logging(c: Handle, on: Boolean, n: usize, names: *const Text) -> Status;
                fmi3FreeInstance = free_instance(c: Handle) -> ();
                fmi3EnterConfigurationMode = enter_configuration_mode(c: Handle) -> Status;
                fmi3ExitConfigurationMode = exit_configuration_mode(c: Handle) -> Status;
                fmi3EnterInitializationMode = enter_initialization_mode(
                    c: Handle, has_tolerance: Boolean, tolerance: f64, start: f64, has_stop: Boolean, stop: f64
                ) -> Status;
                fmi3ExitInitializationMode = exit_initialization_mode(c: Handle) -> Status;
                fmi3Terminate = terminate(c: Handle) -> Status;
                fmi3Reset = reset(c: Handle) -> Status;

                fmi3GetUInt64 = get_lengths(c: Handle, vr: *const Reference, n: usize, v: *mut u64, m: usize) -> Status;
                fmi3SetUInt64 = set_lengths(c: Handle, vr: *const Reference, n: usize, v: *const u64, m: usize) -> Status;
                fmi3GetString = get_strings(c: Handle, vr: *const Reference, n: usize, v: *mut Text, m: usize) -> Status;
                fmi3SetString = set_strings(c: Handle, vr: *const Reference, n: usize, v: *const Text, m: usize) -> Status;
                fmi3GetDirectionalDerivative = get_directional_derivative(
                    c: Handle, unknowns: *const Reference, m: usize, knowns: *const Reference, n: usize,
                    seed: *const f64, seeds: usize, changes: *mut f64, room: usize
                ) -> Status;

                fmi3GetFMUState = get_state(c: Handle, state: *mut StateHandle) -> Status;
                fmi3SetFMUState = set_state(c: Handle, state: StateHandle) -> Status;
                fmi3FreeFMUState = free_state(c: Handle, state: *mut StateHandle) -> Status;
                fmi3SerializedFMUStateSize = serialized_state_size(c: Handle, state: StateHandle, n: *mut usize) -> Status;
                fmi3SerializeFMUState = serialize_state(c: Handle, state: StateHandle, bytes: *mut c_char, n: usize) -> Status;
                fmi3DeserializeFMUState = deserialize_state(
                    c: Handle, bytes: *const c_char, n: usize, state: *mut StateHandle
                ) -> Status;

                fmi3DoStep = do_step(
                    c: Handle, time: f64, step: f64, no_earlier_state: Boolean, event: *mut Boolean,
                    end: *mut Boolean, early: *mut Boolean, reached: *mut f64
                ) -> Status;

                fmi3EnterEventMode = enter_event_mode(c: Handle) -> Status;
                fmi3UpdateDiscreteStates = update_discrete_states(
                    c: Handle, again: *mut Boolean, end: *mut Boolean, nominals: *mut Boolean,
                    states: *mut Boolean, has_next: *mut Boolean, next: *mut f64
                ) -> Status;
                fmi3EnterContinuousTimeMode = enter_continuous_time_mode(c: Handle) -> Status;
                fmi3CompletedIntegratorStep = completed_integrator_step(
                    c: Handle, no_earlier_state: Boolean, event: *mut Boolean, end: *mut Boolean
                ) -> Status;
                fmi3SetTime = set_time(c: Handle, time: f64) -> Status;
                fmi3SetContinuousStates = set_continuous_states(c: Handle, x: *const f64, n: usize) -> Status;
                fmi3GetContinuousStateDerivatives = get_derivatives(c: Handle, v: *mut f64, n: usize) -> Status;
                fmi3GetEventIndicators = get_event_indicators(c: Handle, v: *mut f64, n: usize) -> Status;
                fmi3GetContinuousStates = get_continuous_states(c: Handle, x: *mut f64, n: usize) -> Status;
                fmi3GetNominalsOfContinuousStates = get_nominals_of_continuous_states(
                    c: Handle, v: *mut f64, n: usize
                ) -> Status;
                fmi3GetNumberOfContinuousStates = count_states(c: Handle, n: *mut usize) -> Status;
                fmi3GetNumberOfEventIndicators = count_indicators(c: Handle, n: *mut usize) -> Status;
            }

            $crate::fmi3_families! {
                $guest;
                numbers: fmi3GetFloat64 fmi3SetFloat64 f64, fmi3GetInt32 fmi3SetInt32 i32,
                    fmi3GetInt64 fmi3SetInt64 i64, fmi3GetBoolean fmi3SetBoolean Boolean;
                absent: fmi3GetFloat32 fmi3SetFloat32 fmi3GetInt8 fmi3SetInt8 fmi3GetUInt8 fmi3SetUInt8
                    fmi3GetInt16 fmi3SetInt16 fmi3GetUInt16 fmi3SetUInt16 fmi3GetUInt32 fmi3SetUInt32
                    fmi3GetBinary fmi3SetBinary fmi3GetClock fmi3SetClock fmi3GetOutputDerivatives
                    fmi3GetIntervalDecimal fmi3SetIntervalDecimal fmi3GetIntervalFraction fmi3SetIntervalFraction
                    fmi3GetShiftDecimal fmi3SetShiftDecimal fmi3GetShiftFraction fmi3SetShiftFraction;
                refused: fmi3GetNumberOfVariableDependencies fmi3GetVariableDependencies fmi3GetAdjointDerivative
                    fmi3EvaluateDiscreteStates fmi3EnterStepMode fmi3ActivateModelPartition;
            }
        };
    };
}

/// In C the caller removes the arguments, so a function may leave out the last ones if it has no use for them.
#[doc(hidden)]
#[macro_export]
macro_rules! fmi3_families {
    (
        $guest:ty;
        numbers: $($get:ident $set:ident $carrier:ty),*;
        absent: $($absent:ident)*;
        refused: $($refused:ident)*;
    ) => {
        $(
            #[unsafe(no_mangle)]
            unsafe extern "C" fn $get(c: Handle, vr: *const Reference, n: usize, v: *mut $carrier, m: usize) -> Status {
                // SAFETY: the importer's arguments, under the same contract.
                unsafe { get::<$guest, $carrier>(c, vr, n, v, m) }
            }

            #[unsafe(no_mangle)]
            unsafe extern "C" fn $set(c: Handle, vr: *const Reference, n: usize, v: *const $carrier, m: usize) -> Status {
                // SAFETY: the importer's arguments, under the same contract.
                unsafe { set::<$guest, $carrier>(c, vr, n, v, m) }
            }
        )*
        $(
            #[unsafe(no_mangle)]
            unsafe extern "C" fn $absent(c: Handle, _: *const Reference, n: usize) -> Status {
                // SAFETY: the importer's handle, under the same contract.
                unsafe { has_none::<$guest>(c, stringify!($absent), n) }
            }
        )*
        $(
            #[unsafe(no_mangle)]
            unsafe extern "C" fn $refused(c: Handle) -> Status {
                // SAFETY: the importer's handle, under the same contract.
                unsafe { refuse::<$guest>(c, stringify!($refused)) }
            }
        )*
    };
}

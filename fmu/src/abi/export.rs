//! The exported C symbols.

/// Keeps Rust's panic report off the host's standard error; the logger gets the message instead.
/// The hook belongs to this library's own copy of `std`, so the host's settings stay as they are.
pub fn silence_panics() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| std::panic::set_hook(Box::new(|_| {})));
}

/// Defines the C functions of FMI 2.0 and 3.0 for a [`catalogue!`](crate::catalogue), in a `cdylib`
/// or `staticlib`. `fmuloop build` does this for you.
#[macro_export]
macro_rules! export {
    ($catalogue:expr) => {
        $crate::export_guest!($crate::internal::abi::Instance, |request| {
            $crate::internal::abi::single($catalogue, request)
        });
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! export_guest {
    ($guest:ty, $make:expr) => {
        $crate::export_fmi3!($guest, $make);
        const _: () = {
            use ::std::ffi::{c_char, c_int};
            use $crate::internal::abi::*;

            #[unsafe(no_mangle)]
            unsafe extern "C" fn fmi2Instantiate(
                name: Text,
                kind: c_int,
                guid: Text,
                location: Text,
                callbacks: *const Callbacks,
                _visible: Boolean,
                logging_on: Boolean,
            ) -> Handle {
                if !cfg!(test) {
                    silence_panics();
                }
                // SAFETY: the importer's arguments, under the same contract.
                unsafe { instantiate::<$guest>($make, name, kind, guid, location, callbacks, logging_on) }
            }

            #[unsafe(no_mangle)]
            extern "C" fn fmi2GetTypesPlatform() -> Text {
                c"default".as_ptr()
            }

            #[unsafe(no_mangle)]
            extern "C" fn fmi2GetVersion() -> Text {
                c"2.0".as_ptr()
            }

            $crate::forward! {
                $guest;
                fmi2SetDebugLogging = set_debug_logging(c: Handle, on: Boolean, n: usize, names: *const Text) -> Status;
                fmi2FreeInstance = free_instance(c: Handle) -> ();
                fmi2SetupExperiment = setup_experiment(
                    c: Handle, has_tolerance: Boolean, tolerance: f64, start: f64, has_stop: Boolean, stop: f64
                ) -> Status;
                fmi2EnterInitializationMode = enter_initialization_mode(c: Handle) -> Status;
                fmi2ExitInitializationMode = exit_initialization_mode(c: Handle) -> Status;
                fmi2Terminate = terminate(c: Handle) -> Status;
                fmi2Reset = reset(c: Handle) -> Status;

                fmi2GetReal = get_real(c: Handle, vr: *const Reference, n: usize, v: *mut f64) -> Status;
                fmi2GetInteger = get_integer(c: Handle, vr: *const Reference, n: usize, v: *mut c_int) -> Status;
                fmi2GetBoolean = get_boolean(c: Handle, vr: *const Reference, n: usize, v: *mut Boolean) -> Status;
                fmi2GetString = get_string(c: Handle, vr: *const Reference, n: usize, v: *mut Text) -> Status;
                fmi2SetReal = set_real(c: Handle, vr: *const Reference, n: usize, v: *const f64) -> Status;
                fmi2SetInteger = set_integer(c: Handle, vr: *const Reference, n: usize, v: *const c_int) -> Status;
                fmi2SetBoolean = set_boolean(c: Handle, vr: *const Reference, n: usize, v: *const Boolean) -> Status;
                fmi2SetString = set_string(c: Handle, vr: *const Reference, n: usize, v: *const Text) -> Status;
                fmi2GetDirectionalDerivative = get_directional_derivative(
                    c: Handle, unknowns: *const Reference, m: usize, knowns: *const Reference, n: usize,
                    direction: *const f64, changes: *mut f64
                ) -> Status;

                fmi2GetFMUstate = get_state(c: Handle, state: *mut StateHandle) -> Status;
                fmi2SetFMUstate = set_state(c: Handle, state: StateHandle) -> Status;
                fmi2FreeFMUstate = free_state(c: Handle, state: *mut StateHandle) -> Status;
                fmi2SerializedFMUstateSize = serialized_state_size(c: Handle, state: StateHandle, n: *mut usize) -> Status;
                fmi2SerializeFMUstate = serialize_state(c: Handle, state: StateHandle, bytes: *mut c_char, n: usize) -> Status;
                fmi2DeSerializeFMUstate = deserialize_state(
                    c: Handle, bytes: *const c_char, n: usize, state: *mut StateHandle
                ) -> Status;

                fmi2DoStep = do_step(c: Handle, time: f64, step: f64, no_earlier_state: Boolean) -> Status;
                fmi2CancelStep = cancel_step(c: Handle) -> Status;
                fmi2SetRealInputDerivatives = set_real_input_derivatives(
                    c: Handle, vr: *const Reference, n: usize, orders: *const c_int, v: *const f64
                ) -> Status;
                fmi2GetRealOutputDerivatives = get_real_output_derivatives(
                    c: Handle, vr: *const Reference, n: usize, orders: *const c_int, v: *mut f64
                ) -> Status;
                fmi2GetStatus = get_status(c: Handle, kind: c_int, v: *mut Status) -> Status;
                fmi2GetRealStatus = get_real_status(c: Handle, kind: c_int, v: *mut f64) -> Status;
                fmi2GetIntegerStatus = get_integer_status(c: Handle, kind: c_int, v: *mut c_int) -> Status;
                fmi2GetBooleanStatus = get_boolean_status(c: Handle, kind: c_int, v: *mut Boolean) -> Status;
                fmi2GetStringStatus = get_string_status(c: Handle, kind: c_int, v: *mut Text) -> Status;

                fmi2EnterEventMode = enter_event_mode(c: Handle) -> Status;
                fmi2NewDiscreteStates = new_discrete_states(c: Handle, info: *mut EventInfo) -> Status;
                fmi2EnterContinuousTimeMode = enter_continuous_time_mode(c: Handle) -> Status;
                fmi2CompletedIntegratorStep = completed_integrator_step(
                    c: Handle, no_earlier_state: Boolean, event: *mut Boolean, end: *mut Boolean
                ) -> Status;
                fmi2SetTime = set_time(c: Handle, time: f64) -> Status;
                fmi2SetContinuousStates = set_continuous_states(c: Handle, x: *const f64, n: usize) -> Status;
                fmi2GetDerivatives = get_derivatives(c: Handle, v: *mut f64, n: usize) -> Status;
                fmi2GetEventIndicators = get_event_indicators(c: Handle, v: *mut f64, n: usize) -> Status;
                fmi2GetContinuousStates = get_continuous_states(c: Handle, x: *mut f64, n: usize) -> Status;
                fmi2GetNominalsOfContinuousStates = get_nominals_of_continuous_states(
                    c: Handle, v: *mut f64, n: usize
                ) -> Status;
            }
        };
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! forward {
    ($guest:ty; $($symbol:ident = $function:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $symbol($($argument: $type),*) -> $result {
            // SAFETY: the importer's arguments, under the same contract.
            unsafe { $function::<$guest>($($argument),*) }
        }
    )*};
}

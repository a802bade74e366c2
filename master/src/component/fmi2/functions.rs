//! The C functions of an FMU that the master calls.

use std::ffi::c_int;

use fmuloop_standard::description::Interface;
use fmuloop_standard::fmi2::{
    Boolean, Callbacks, EventInfo, Handle, Reference, StateHandle, Status, Text,
};

macro_rules! functions {
    (
        needed { $($field:ident = $symbol:literal ($($argument:ty),*) -> $result:ty;)* }
        optional { $($extra:ident = $extra_symbol:literal ($($extra_argument:ty),*);)* }
    ) => {
        /// The functions that the master calls. Real FMUs leave out some that they do not support.
        #[derive(Clone, Copy)]
        pub struct Functions {
            $(pub $field: unsafe extern "C" fn($($argument),*) -> $result,)*
            $(pub $extra: Option<unsafe extern "C" fn($($extra_argument),*) -> Status>,)*
        }

        impl Functions {
            /// Fails with the name of a missing function.
            pub fn find(library: &libloading::Library) -> std::result::Result<Self, &'static str> {
                // SAFETY: the standard gives each symbol this type, and `Library` keeps the code
                // loaded for as long as the pointers.
                unsafe {
                    Ok(Self {
                        $($field: *library.get($symbol).map_err(|_| $symbol)?,)*
                        $($extra: library.get($extra_symbol).ok().map(|symbol| *symbol),)*
                    })
                }
            }
        }
    };
}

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

//! The C functions of FMI 1.0 for Co-Simulation.

use std::ffi::{CString, c_char, c_int, c_void};
use std::ops::Deref;

use fmuloop_standard::TypedValue;
use fmuloop_standard::fmi2::{self, Handle, Logger, Reference, Status, Text};

use super::{Answer, AnyCall, Binding, Instantiation, Live, await_step, copy_text};

type Boolean = c_char;

/// Passed by value. The logger gets the instance where later versions have an environment.
#[repr(C)]
struct Callbacks {
    logger: Option<Logger>,
    allocate_memory: Option<unsafe extern "C" fn(usize, usize) -> *mut c_void>,
    free_memory: Option<unsafe extern "C" fn(*mut c_void)>,
    step_finished: Option<unsafe extern "C" fn(Handle, Status)>,
}

functions! {
    needed {
        instantiate = "fmiInstantiateSlave"(Text, Text, Text, Text, f64, Boolean, Boolean, Callbacks, Boolean) -> Handle;
        free_instance = "fmiFreeSlaveInstance"(Handle) -> ();
        initialize = "fmiInitializeSlave"(Handle, f64, Boolean, f64) -> Status;
        do_step = "fmiDoStep"(Handle, f64, f64, Boolean) -> Status;
        terminate = "fmiTerminateSlave"(Handle) -> Status;
        get_real = "fmiGetReal"(Handle, *const Reference, usize, *mut f64) -> Status;
        get_integer = "fmiGetInteger"(Handle, *const Reference, usize, *mut c_int) -> Status;
        get_boolean = "fmiGetBoolean"(Handle, *const Reference, usize, *mut Boolean) -> Status;
        get_string = "fmiGetString"(Handle, *const Reference, usize, *mut Text) -> Status;
        set_real = "fmiSetReal"(Handle, *const Reference, usize, *const f64) -> Status;
        set_integer = "fmiSetInteger"(Handle, *const Reference, usize, *const c_int) -> Status;
        set_boolean = "fmiSetBoolean"(Handle, *const Reference, usize, *const Boolean) -> Status;
        set_string = "fmiSetString"(Handle, *const Reference, usize, *const Text) -> Status;
    }
    optional {
        get_status = "fmiGetStatus"(Handle, c_int, *mut Status);
        get_real_status = "fmiGetRealStatus"(Handle, c_int, *mut f64);
        set_input_derivatives = "fmiSetRealInputDerivatives"(Handle, *const Reference, usize, *const c_int, *const f64);
    }
}

impl Binding for Functions {
    unsafe fn instantiate(&self, from: &Instantiation) -> Handle {
        let fmi2::Callbacks { logger, allocate_memory, free_memory, step_finished, .. } =
            from.log.callbacks;
        let callbacks = Callbacks { logger, allocate_memory, free_memory, step_finished };
        let [name, guid, location, kind] =
            [from.name, from.guid, from.location, c"application/x-fmu-sharedlibrary"]
                .map(|it| it.as_ptr());
        let is_verbose = from.log.is_verbose as Boolean;
        // SAFETY: terminated strings. A timeout of zero is none.
        unsafe { (self.instantiate)(name, guid, location, kind, 0.0, 0, 0, callbacks, is_verbose) }
    }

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
        // SAFETY: a live handle and its library's functions. Each slice is cut to one value per
        // reference, and a string that the FMU returns is copied before the next call.
        unsafe {
            match call {
                AnyCall::Setup(setup) => {
                    live.setup = setup;
                    fmi2::OK
                }
                AnyCall::EnterInitialization => fmi2::OK,
                AnyCall::ExitInitialization => {
                    (functions.initialize)(handle, live.setup.start, 1, live.setup.stop)
                }
                AnyCall::Step { time, step } => (functions.do_step)(handle, time, step, 1),
                AnyCall::AwaitStep => {
                    functions.get_status.map_or(fmi2::FATAL, |ask| await_step(ask, handle))
                }
                AnyCall::Terminate => (functions.terminate)(handle),
                AnyCall::HasEnded => fmi2::DISCARD,
                AnyCall::LastSuccessfulTime => (functions.get_real_status)
                    .map_or(fmi2::DISCARD, |ask| {
                        ask(handle, fmi2::LAST_SUCCESSFUL_TIME, &mut answer.reals[0])
                    }),
                AnyCall::GetReals(of) => {
                    let values = answer.reals[..of.len()].as_mut_ptr();
                    (functions.get_real)(handle, of.as_ptr(), of.len(), values)
                }
                AnyCall::GetInteger(of) => {
                    (functions.get_integer)(handle, &of, 1, &mut answer.wholes[0])
                }
                // Some FMUs take a Boolean for an `int`, so it gets the room of one.
                AnyCall::GetBoolean(of) => {
                    (functions.get_boolean)(handle, &of, 1, (&raw mut answer.wholes[0]).cast())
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
                    let wide = c_int::from(flag).to_le();
                    (functions.set_boolean)(handle, &of, 1, (&raw const wide).cast())
                }
                AnyCall::SetString(of, text) => CString::new(&*text).map_or(fmi2::ERROR, |text| {
                    (functions.set_string)(handle, &of, 1, &text.as_ptr())
                }),
                AnyCall::SetSlopes(of, values) => {
                    functions.set_input_derivatives.map_or(fmi2::ERROR, |set| {
                        set(
                            handle,
                            of.as_ptr(),
                            of.len(),
                            live.first_orders(of.len()),
                            values[..of.len()].as_ptr(),
                        )
                    })
                }
                _ => fmi2::ERROR,
            }
        }
    }

    unsafe fn free(&self, live: &mut Live) {
        // SAFETY: a live handle, which is not used again.
        unsafe { (self.free_instance)(live.handle) }
    }
}

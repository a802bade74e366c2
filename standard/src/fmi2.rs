//! The types of `fmi2TypesPlatform.h` and `fmi2FunctionTypes.h`.
//!
//! Enumerations are plain integers, since the other side may pass any value.

use std::ffi::{c_char, c_int, c_uint, c_void};

pub type Handle = *mut c_void;
pub type StateHandle = *mut c_void;
pub type Reference = c_uint;
pub type Boolean = c_int;
pub type Text = *const c_char;
pub type Status = c_int;

pub const OK: Status = 0;
pub const WARNING: Status = 1;
pub const DISCARD: Status = 2;
pub const ERROR: Status = 3;
pub const FATAL: Status = 4;
pub const PENDING: Status = 5;

pub const MODEL_EXCHANGE: c_int = 0;
pub const CO_SIMULATION: c_int = 1;

pub const DO_STEP_STATUS: c_int = 0;
pub const LAST_SUCCESSFUL_TIME: c_int = 2;
pub const TERMINATED: c_int = 3;

pub type Logger = unsafe extern "C" fn(*mut c_void, Text, Status, Text, Text, ...);

#[repr(C)]
#[derive(Clone, Copy)]
pub struct Callbacks {
    pub logger: Option<Logger>,
    pub allocate_memory: Option<unsafe extern "C" fn(usize, usize) -> *mut c_void>,
    pub free_memory: Option<unsafe extern "C" fn(*mut c_void)>,
    pub step_finished: Option<unsafe extern "C" fn(*mut c_void, Status)>,
    pub environment: *mut c_void,
}

#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct EventInfo {
    pub new_discrete_states_needed: Boolean,
    pub terminate_simulation: Boolean,
    pub nominals_changed: Boolean,
    pub states_changed: Boolean,
    pub next_event_time_defined: Boolean,
    pub next_event_time: f64,
}

//! The master for C programs. cbindgen turns this module into `include/fmuloop.h`.
//!
//! # Safety
//!
//! Every function relies on the contract at the top of that header.

mod reporting;
mod session;

use std::ffi::{CStr, c_char};

use crate::{Error, Result, Simulation, Snapshot};
use reporting::{FmuloopStatus, attempt};
use session::Session;

/// An open system.
pub struct FmuloopSystem(Session);

/// The state of one system at one time, from `fmuloop_save`.
pub struct FmuloopSnapshot(Snapshot);

/// A variable of one system, from `fmuloop_find`.
pub type FmuloopHandle = usize;

unsafe fn target<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T> {
    // SAFETY: null or valid, by the contract.
    unsafe { pointer.as_mut() }.ok_or_else(|| Error::input(format!("`{name}` is a null pointer")))
}

unsafe fn string<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    crate::error::require!(!pointer.is_null(), "`{name}` is a null pointer");
    // SAFETY: not null, so terminated by the contract.
    unsafe { CStr::from_ptr(pointer) }
        .to_str()
        .map_err(|_| Error::input(format!("`{name}` is not UTF-8")))
}

unsafe fn with(
    system: *mut FmuloopSystem,
    work: impl FnOnce(&mut Session) -> Result,
) -> FmuloopStatus {
    // SAFETY: null or from `fmuloop_open`, and on one thread at a time, by the contract.
    attempt(|| work(&mut unsafe { target(system, "system") }?.0))
}

/// Opens a built-in model or system by its name, or a .toml or .fmu file. Returns NULL on failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_open(target: *const c_char) -> *mut FmuloopSystem {
    let mut system = std::ptr::null_mut();
    attempt(|| {
        // SAFETY: the program's pointer, under the contract.
        system = Box::into_raw(Box::new(FmuloopSystem(Session::open(unsafe {
            string(target, "target")
        }?)?)));
        Ok(())
    });
    system
}

/// Ends the simulation, if there is one, and frees the system. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_free(system: *mut FmuloopSystem) {
    if !system.is_null() {
        attempt(|| {
            // SAFETY: from `fmuloop_open` and not freed before, by the contract.
            drop(unsafe { Box::from_raw(system) });
            Ok(())
        });
    }
}

/// Gives a variable a value in its own unit, in place of its source. After `fmuloop_initialize`
/// only inputs and tunable parameters take one, from the next step on. Booleans are 0 and 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_set(
    system: *mut FmuloopSystem,
    name: *const c_char,
    value: f64,
) -> FmuloopStatus {
    // SAFETY: the program's pointers, under the contract.
    unsafe { with(system, |session| session.set(string(name, "name")?, value.into())) }
}

/// Like `fmuloop_set`, for a value as on the command line: "18 degC", "[1, 2]", an item or a string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_set_text(
    system: *mut FmuloopSystem,
    name: *const c_char,
    value: *const c_char,
) -> FmuloopStatus {
    // SAFETY: the program's pointers, under the contract.
    unsafe {
        with(system, |session| session.set(string(name, "name")?, string(value, "value")?.into()))
    }
}

/// Sets the start time, stop time and step, in seconds, before `fmuloop_initialize`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_set_times(
    system: *mut FmuloopSystem,
    start: f64,
    stop: f64,
    step: f64,
) -> FmuloopStatus {
    // SAFETY: the program's pointer, under the contract.
    unsafe {
        with(system, |session| {
            session.before_start()?.set_start(start)?.set_stop(stop)?.set_step(step).map(drop)
        })
    }
}

/// Loads the FMUs, which runs their code, and initialises them at the start time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_initialize(system: *mut FmuloopSystem) -> FmuloopStatus {
    // SAFETY: the program's pointer, under the contract.
    unsafe { with(system, Session::initialize) }
}

/// Ends the simulation and goes back to just before `fmuloop_initialize`. Handles stay valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_reset(system: *mut FmuloopSystem) -> FmuloopStatus {
    let reset = |session: &mut Session| {
        session.reset();
        Ok(())
    };
    // SAFETY: the program's pointer, under the contract.
    unsafe { with(system, reset) }
}

/// Takes one communication step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_step(system: *mut FmuloopSystem) -> FmuloopStatus {
    // SAFETY: the program's pointer, under the contract.
    unsafe { with(system, |session| session.running()?.step()) }
}

/// Steps on to a time, in seconds. An algorithm with fixed steps goes on to the end of the step
/// that the time falls in.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_step_to(system: *mut FmuloopSystem, time: f64) -> FmuloopStatus {
    // SAFETY: the program's pointer, under the contract.
    unsafe { with(system, |session| session.running()?.step_to(time)) }
}

/// Saves the state of the master and of every component. Free it with `fmuloop_free_snapshot`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_save(
    system: *mut FmuloopSystem,
    snapshot: *mut *mut FmuloopSnapshot,
) -> FmuloopStatus {
    // SAFETY: the program's pointers, under the contract.
    unsafe {
        with(system, |session| {
            let snapshot = target(snapshot, "snapshot")?;
            *snapshot = Box::into_raw(Box::new(FmuloopSnapshot(session.running()?.save()?)));
            Ok(())
        })
    }
}

/// Goes back, or forward, to a snapshot that this system has saved since `fmuloop_initialize`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_restore(
    system: *mut FmuloopSystem,
    snapshot: *const FmuloopSnapshot,
) -> FmuloopStatus {
    // SAFETY: null or from `fmuloop_save` and not freed, by the contract.
    let snapshot = unsafe { snapshot.as_ref() };
    let restore = |session: &mut Session| {
        let snapshot = snapshot.ok_or_else(|| Error::input("`snapshot` is a null pointer"))?;
        session.running()?.restore(&snapshot.0)
    };
    // SAFETY: the program's pointer, under the contract.
    unsafe { with(system, restore) }
}

/// Frees a snapshot, before or after its system. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_free_snapshot(snapshot: *mut FmuloopSnapshot) {
    if !snapshot.is_null() {
        // SAFETY: from `fmuloop_save` and not freed before, by the contract.
        drop(unsafe { Box::from_raw(snapshot) });
    }
}

/// Whether there is no step to take: the run has ended, has failed, or has not been initialised.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_is_finished(system: *const FmuloopSystem) -> bool {
    // SAFETY: null or from `fmuloop_open`, by the contract.
    unsafe { system.as_ref() }
        .and_then(|system| system.0.simulation())
        .is_none_or(Simulation::is_finished)
}

/// The time reached, in seconds. It is NaN before `fmuloop_initialize`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_time(system: *const FmuloopSystem) -> f64 {
    // SAFETY: null or from `fmuloop_open`, by the contract.
    unsafe { system.as_ref() }
        .and_then(|system| system.0.simulation())
        .map_or(f64::NAN, Simulation::time)
}

/// Reads any variable but a String, after `fmuloop_initialize`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_get(
    system: *mut FmuloopSystem,
    name: *const c_char,
    value: *mut f64,
) -> FmuloopStatus {
    // SAFETY: the program's pointers, under the contract.
    unsafe {
        with(system, |session| {
            *target(value, "value")? = session.running()?.get(string(name, "name")?)?;
            Ok(())
        })
    }
}

/// Reads a String. The text is valid until the next call on this system.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_get_text(
    system: *mut FmuloopSystem,
    name: *const c_char,
    value: *mut *const c_char,
) -> FmuloopStatus {
    // SAFETY: the program's pointers, under the contract.
    unsafe {
        with(system, |session| {
            *target(value, "value")? = session.text(string(name, "name")?)?.as_ptr();
            Ok(())
        })
    }
}

/// Looks a variable up once, for use in a loop.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_find(
    system: *mut FmuloopSystem,
    name: *const c_char,
    handle: *mut FmuloopHandle,
) -> FmuloopStatus {
    // SAFETY: the program's pointers, under the contract.
    unsafe {
        with(system, |session| {
            *target(handle, "handle")? = session.find(string(name, "name")?)?;
            Ok(())
        })
    }
}

/// Like `fmuloop_get`, by handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_read(
    system: *mut FmuloopSystem,
    handle: FmuloopHandle,
    value: *mut f64,
) -> FmuloopStatus {
    // SAFETY: the program's pointers, under the contract.
    unsafe {
        with(system, |session| {
            let handle = session.handle(handle)?;
            *target(value, "value")? = session.running()?.read_number(handle)?;
            Ok(())
        })
    }
}

/// Like `fmuloop_set`, by handle and after `fmuloop_initialize`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmuloop_write(
    system: *mut FmuloopSystem,
    handle: FmuloopHandle,
    value: f64,
) -> FmuloopStatus {
    let write = |session: &mut Session| {
        let handle = session.handle(handle)?;
        session.running()?.write(handle, value)
    };
    // SAFETY: the program's pointer, under the contract.
    unsafe { with(system, write) }
}

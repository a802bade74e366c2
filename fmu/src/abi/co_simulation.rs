//! The functions that only Co-Simulation has.

use std::ffi::c_int;

use super::component::guard;
use super::pointers::{slice, target};
use super::{
    Boolean, DISCARD, Handle, LAST_SUCCESSFUL_TIME, OK, Reference, Status, TERMINATED, Text,
};
use crate::runtime::{Instance, Interface};
use crate::{Fault, ensure};

#[inline(never)]
pub(super) unsafe extern "C" fn do_any_step(handle: Handle, time: f64, step: f64) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe { guard(handle, "fmi2DoStep", |this| this.instance.do_step(time, step)) }
}

pub unsafe fn cancel_step(handle: Handle) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe {
        guard(handle, "fmi2CancelStep", |_| Err(Fault::new("steps do not run asynchronously")))
    }
}

pub unsafe fn set_real_input_derivatives(
    handle: Handle,
    references: *const Reference,
    count: usize,
    orders: *const c_int,
    values: *const f64,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard(handle, "fmi2SetRealInputDerivatives", |this| {
            let (orders, values) = (slice(orders, count, "order")?, slice(values, count, "value")?);
            let mut derivatives = slice(references, count, "vr")?.iter().zip(orders).zip(values);
            derivatives.try_for_each(|((&reference, &order), &value)| {
                this.instance.set_input_derivative(reference, order, value)
            })
        })
    }
}

pub unsafe fn get_real_output_derivatives(
    handle: Handle,
    _references: *const Reference,
    count: usize,
    _orders: *const c_int,
    _values: *mut f64,
) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe {
        guard(handle, "fmi2GetRealOutputDerivatives", |_| {
            ensure!(count == 0, "maxOutputDerivativeOrder is 0");
            Ok(())
        })
    }
}

/// Answers a status query, or returns `fmi2Discard` where there is no such status.
unsafe fn query<T>(
    handle: Handle,
    function: &str,
    value: *mut T,
    answer: Option<fn(&Instance) -> T>,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    let status = unsafe {
        guard(handle, function, |this| {
            this.instance.expect_interface(Interface::CoSimulation)?;
            let value = target(value, "value")?;
            if let Some(answer) = answer {
                *value = answer(&this.instance);
            }
            Ok(())
        })
    };
    if status == OK && answer.is_none() { DISCARD } else { status }
}

pub unsafe fn get_status(handle: Handle, _kind: c_int, value: *mut Status) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { query(handle, "fmi2GetStatus", value, None) }
}

pub unsafe fn get_real_status(handle: Handle, kind: c_int, value: *mut f64) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        query(
            handle,
            "fmi2GetRealStatus",
            value,
            (kind == LAST_SUCCESSFUL_TIME).then_some(Instance::time),
        )
    }
}

pub unsafe fn get_integer_status(handle: Handle, _kind: c_int, value: *mut c_int) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { query(handle, "fmi2GetIntegerStatus", value, None) }
}

pub unsafe fn get_boolean_status(handle: Handle, kind: c_int, value: *mut Boolean) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { query(handle, "fmi2GetBooleanStatus", value, (kind == TERMINATED).then_some(|_| 0)) }
}

pub unsafe fn get_string_status(handle: Handle, _kind: c_int, value: *mut Text) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { query(handle, "fmi2GetStringStatus", value, None) }
}

//! The functions that only Co-Simulation has.

use std::ffi::c_int;

use super::component::guard;
use super::pointers::{slice, target};
use super::{
    Boolean, DISCARD, Guest, Handle, LAST_SUCCESSFUL_TIME, OK, Reference, Status, TERMINATED, Text,
};
use crate::runtime::Interface;
use crate::{Fault, ensure};

#[inline(never)]
pub(super) unsafe extern "C" fn do_any_step<G: Guest>(
    handle: Handle,
    time: f64,
    step: f64,
) -> Status {
    let mut has_ended = false;
    // SAFETY: the importer's handle, under the module's contract.
    let status = unsafe {
        guard::<G>(handle, "fmi2DoStep", |this| {
            this.instance.do_step(time, step).map(|()| has_ended = this.instance.has_ended())
        })
    };
    // The importer then asks for the status `fmi2Terminated`.
    if has_ended { DISCARD } else { status }
}

pub unsafe fn cancel_step<G: Guest>(handle: Handle) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2CancelStep", |_| Err(Fault::new("steps do not run asynchronously")))
    }
}

pub unsafe fn set_real_input_derivatives<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    orders: *const c_int,
    values: *const f64,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2SetRealInputDerivatives", |this| {
            let (orders, values) = (slice(orders, count, "order")?, slice(values, count, "value")?);
            let mut derivatives = slice(references, count, "vr")?.iter().zip(orders).zip(values);
            derivatives.try_for_each(|((&reference, &order), &value)| {
                this.instance.set_input_derivative(reference, order, value)
            })
        })
    }
}

pub unsafe fn get_real_output_derivatives<G: Guest>(
    handle: Handle,
    _references: *const Reference,
    count: usize,
    _orders: *const c_int,
    _values: *mut f64,
) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2GetRealOutputDerivatives", |_| {
            ensure!(count == 0, "maxOutputDerivativeOrder is 0");
            Ok(())
        })
    }
}

/// Answers a status query, or returns `fmi2Discard` where there is no such status.
unsafe fn query<G: Guest, T>(
    handle: Handle,
    function: &str,
    value: *mut T,
    answer: Option<fn(&G) -> T>,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    let status = unsafe {
        guard::<G>(handle, function, |this| {
            let interface = this.instance.interface();
            ensure!(
                interface == Interface::CoSimulation,
                "not allowed in an instance for {interface:?}"
            );
            let value = target(value, "value")?;
            if let Some(answer) = answer {
                *value = answer(&this.instance);
            }
            Ok(())
        })
    };
    if status == OK && answer.is_none() { DISCARD } else { status }
}

pub unsafe fn get_status<G: Guest>(handle: Handle, _kind: c_int, value: *mut Status) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { query::<G, _>(handle, "fmi2GetStatus", value, None) }
}

pub unsafe fn get_real_status<G: Guest>(handle: Handle, kind: c_int, value: *mut f64) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        query::<G, _>(
            handle,
            "fmi2GetRealStatus",
            value,
            (kind == LAST_SUCCESSFUL_TIME).then_some(G::time),
        )
    }
}

pub unsafe fn get_integer_status<G: Guest>(
    handle: Handle,
    _kind: c_int,
    value: *mut c_int,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { query::<G, _>(handle, "fmi2GetIntegerStatus", value, None) }
}

pub unsafe fn get_boolean_status<G: Guest>(
    handle: Handle,
    kind: c_int,
    value: *mut Boolean,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        query::<G, _>(
            handle,
            "fmi2GetBooleanStatus",
            value,
            (kind == TERMINATED).then_some(|it| it.has_ended().into()),
        )
    }
}

pub unsafe fn get_string_status<G: Guest>(
    handle: Handle,
    _kind: c_int,
    value: *mut Text,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { query::<G, _>(handle, "fmi2GetStringStatus", value, None) }
}

//! Getting and setting variables.

use std::ffi::{CString, c_int};

use super::component::{Component, guard};
use super::pointers::{slice, slice_mut, text};
use super::{Boolean, Guest, Handle, Reference, Status, Text};
use crate::{Fault, Result};
use fmuloop_standard::Type;

#[inline]
unsafe fn get<G: Guest, T>(
    (handle, function): (Handle, &str),
    (references, count, values): (*const Reference, usize, *mut T),
    mut read: impl FnMut(&mut Component<G>, Reference) -> Result<T>,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, function, |this| {
            let (references, values) =
                (slice(references, count, "vr")?, slice_mut(values, count, "value")?);
            this.instance.refresh_for(references)?;
            for (&reference, value) in references.iter().zip(values) {
                *value = read(this, reference)?;
            }
            Ok(())
        })
    }
}

#[inline]
unsafe fn set<G: Guest, T: Copy>(
    (handle, function): (Handle, &str),
    (references, count, values): (*const Reference, usize, *const T),
    write: impl Fn(&mut Component<G>, Reference, T) -> Result,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, function, |this| {
            let (references, values) =
                (slice(references, count, "vr")?, slice(values, count, "value")?);
            references
                .iter()
                .zip(values)
                .try_for_each(|(&reference, &value)| write(this, reference, value))
        })
    }
}

#[inline(never)]
pub(super) unsafe extern "C" fn get_any_real<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *mut f64,
) -> Status {
    let read = |this: &mut Component<G>, reference| this.instance.number(Type::Real, reference);
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { get((handle, "fmi2GetReal"), (references, count, values), read) }
}

pub unsafe fn get_integer<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *mut c_int,
) -> Status {
    let read = |this: &mut Component<G>, reference| {
        Ok(this.instance.number(Type::Integer, reference)? as c_int)
    };
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { get((handle, "fmi2GetInteger"), (references, count, values), read) }
}

pub unsafe fn get_boolean<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *mut Boolean,
) -> Status {
    let read = |this: &mut Component<G>, reference| {
        Ok(this.instance.number(Type::Boolean, reference)? as Boolean)
    };
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { get((handle, "fmi2GetBoolean"), (references, count, values), read) }
}

pub unsafe fn get_string<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *mut Text,
) -> Status {
    let mut first = true;
    let read = |this: &mut Component<G>, reference| {
        if std::mem::take(&mut first) {
            this.strings.clear();
        }
        let string = CString::new(this.instance.text(reference)?).map_err(Fault::new)?;
        this.strings.push(string);
        Ok(this.strings[this.strings.len() - 1].as_ptr())
    };
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { get((handle, "fmi2GetString"), (references, count, values), read) }
}

#[inline(never)]
pub(super) unsafe extern "C" fn set_any_real<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *const f64,
) -> Status {
    let write = |this: &mut Component<G>, reference, value| {
        this.instance.set_number(Type::Real, reference, value)
    };
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { set((handle, "fmi2SetReal"), (references, count, values), write) }
}

pub unsafe fn set_integer<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *const c_int,
) -> Status {
    let write = |this: &mut Component<G>, reference, value: c_int| {
        this.instance.set_number(Type::Integer, reference, value.into())
    };
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { set((handle, "fmi2SetInteger"), (references, count, values), write) }
}

pub unsafe fn set_boolean<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *const Boolean,
) -> Status {
    let write = |this: &mut Component<G>, reference, value: Boolean| {
        this.instance.set_number(Type::Boolean, reference, (value != 0).into())
    };
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { set((handle, "fmi2SetBoolean"), (references, count, values), write) }
}

pub unsafe fn set_string<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *const Text,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        set::<G, _>(
            (handle, "fmi2SetString"),
            (references, count, values),
            |this, reference, value| this.instance.set_text(reference, text(value, "a value")?),
        )
    }
}

pub unsafe fn get_directional_derivative<G: Guest>(
    handle: Handle,
    unknowns: *const Reference,
    unknown_count: usize,
    knowns: *const Reference,
    known_count: usize,
    direction: *const f64,
    changes: *mut f64,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2GetDirectionalDerivative", |this| {
            this.instance.directional_derivative(
                slice(unknowns, unknown_count, "vUnknown_ref")?,
                slice(knowns, known_count, "vKnown_ref")?,
                slice(direction, known_count, "dvKnown")?,
                slice_mut(changes, unknown_count, "dvUnknown")?,
            )
        })
    }
}

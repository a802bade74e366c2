//! Saving, restoring and serialising the state.

use std::ffi::c_char;

use super::component::guard;
use super::pointers::{slice, slice_mut, target};
use super::{Guest, Handle, StateHandle, Status};
use crate::{Result, ensure};

unsafe fn snapshot<'a, S>(state: StateHandle) -> Result<&'a mut S> {
    // SAFETY: null or from `release`, and not freed, by the contract.
    unsafe { target(state.cast(), "FMUstate") }
}

fn release<S>(snapshot: S) -> StateHandle {
    Box::into_raw(Box::new(snapshot)).cast()
}

pub unsafe fn get_state<G: Guest>(handle: Handle, state: *mut StateHandle) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2GetFMUstate", |this| {
            let state = target(state, "FMUstate")?;
            if !state.is_null() {
                return this.instance.overwrite(snapshot(*state)?);
            }
            *state = release(this.instance.save()?);
            Ok(())
        })
    }
}

pub unsafe fn set_state<G: Guest>(handle: Handle, state: StateHandle) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { guard::<G>(handle, "fmi2SetFMUstate", |this| this.instance.restore(snapshot(state)?)) }
}

pub unsafe fn free_state<G: Guest>(handle: Handle, state: *mut StateHandle) -> Status {
    // SAFETY: the importer's pointers, under the module's contract. Nulling the handle keeps the
    // box from being freed twice.
    unsafe {
        guard::<G>(handle, "fmi2FreeFMUstate", |_| {
            if let Some(state) = state.as_mut().filter(|state| !state.is_null()) {
                drop(Box::from_raw(std::mem::take(state).cast::<G::State>()));
            }
            Ok(())
        })
    }
}

pub unsafe fn serialized_state_size<G: Guest>(
    handle: Handle,
    state: StateHandle,
    size: *mut usize,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2SerializedFMUstateSize", |_| {
            *target(size, "size")? = G::serialize(snapshot(state)?)?.len();
            Ok(())
        })
    }
}

pub unsafe fn serialize_state<G: Guest>(
    handle: Handle,
    state: StateHandle,
    buffer: *mut c_char,
    size: usize,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2SerializeFMUstate", |_| {
            let bytes = G::serialize(snapshot(state)?)?;
            ensure!(
                size >= bytes.len(),
                "the state needs {} bytes, but the buffer has {size}",
                bytes.len()
            );
            slice_mut(buffer.cast(), bytes.len(), "serializedState")?.copy_from_slice(&bytes);
            Ok(())
        })
    }
}

pub unsafe fn deserialize_state<G: Guest>(
    handle: Handle,
    buffer: *const c_char,
    size: usize,
    state: *mut StateHandle,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract. `state` is only written,
    // since importers do not always initialise it.
    unsafe {
        guard::<G>(handle, "fmi2DeSerializeFMUstate", |this| {
            let state = target(state, "FMUstate")?;
            *state = release(this.instance.deserialize(slice(
                buffer.cast(),
                size,
                "serializedState",
            )?)?);
            Ok(())
        })
    }
}

//! Saving, restoring and serialising the state.

use std::ffi::c_char;

use super::component::guard;
use super::fmi3::Arrays;
use super::pointers::{slice, slice_mut, target};
use super::{Guest, Handle, StateHandle, Status};
use crate::{Result, ensure};

/// What an `fmi2FMUstate` points to.
struct Saved<G: Guest> {
    own: G::State,
    arrays: Arrays,
}

impl<G: Guest> Saved<G> {
    unsafe fn at<'a>(state: StateHandle) -> Result<&'a mut Self> {
        // SAFETY: null or from `release`, and not freed, by the contract.
        unsafe { target(state.cast(), "FMUstate") }
    }

    fn release(self) -> StateHandle {
        Box::into_raw(Box::new(self)).cast()
    }

    fn serialize(&self) -> Result<Vec<u8>> {
        Ok([self.arrays.serialize()?, G::serialize(&self.own)?].concat())
    }
}

pub unsafe fn get_state<G: Guest>(handle: Handle, state: *mut StateHandle) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2GetFMUstate", |this| {
            let (state, arrays) = (target(state, "FMUstate")?, this.arrays.clone());
            if state.is_null() {
                return this
                    .instance
                    .save()
                    .map(|own| *state = Saved::<G> { own, arrays }.release());
            }
            let saved = Saved::<G>::at(*state)?;
            this.instance.overwrite(&mut saved.own).map(|()| saved.arrays = arrays)
        })
    }
}

pub unsafe fn set_state<G: Guest>(handle: Handle, state: StateHandle) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2SetFMUstate", |this| {
            let saved = Saved::<G>::at(state)?;
            this.instance.restore(&saved.own).map(|()| this.arrays.clone_from(&saved.arrays))
        })
    }
}

pub unsafe fn free_state<G: Guest>(handle: Handle, state: *mut StateHandle) -> Status {
    // SAFETY: the importer's pointers, under the module's contract. Nulling the handle keeps the
    // box from being freed twice.
    unsafe {
        guard::<G>(handle, "fmi2FreeFMUstate", |_| {
            if let Some(state) = state.as_mut().filter(|state| !state.is_null()) {
                drop(Box::from_raw(std::mem::take(state).cast::<Saved<G>>()));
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
            *target(size, "size")? = Saved::<G>::at(state)?.serialize()?.len();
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
            let bytes = Saved::<G>::at(state)?.serialize()?;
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
            let (arrays, rest) =
                Arrays::deserialize(slice(buffer.cast(), size, "serializedState")?)?;
            *state = Saved::<G> { own: this.instance.deserialize(rest)?, arrays }.release();
            Ok(())
        })
    }
}

//! Serialised states. The checksum is put right, and the state is then restored and stepped.

#![no_main]

use std::collections::HashMap;
use std::ffi::CString;
use std::ptr::{null, null_mut};
use std::sync::LazyLock;

use fmuloop_fmu::internal::abi::*;
use fmuloop_models::CATALOGUE;

static GUIDS: LazyLock<HashMap<&[u8], CString>> = LazyLock::new(|| {
    let guid = |entry: &fmuloop_fmu::Entry| entry.describe(&Default::default()).unwrap().guid;
    CATALOGUE.iter().map(|e| (e.name().as_bytes(), CString::new(guid(e)).unwrap())).collect()
});

/// The model's name follows the format's version and the name's length.
fn guid(state: &[u8]) -> Option<&'static CString> {
    let [_, length, rest @ ..] = state.strip_prefix(b"fmuloop-state")? else { return None };
    GUIDS.get(rest.get(..usize::from(*length))?)
}

/// A model may panic on a memory that it never wrote, and the C functions make an error of that.
/// The runtime may not panic.
fn forgive_models() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if panic.location().is_some_and(|place| place.file().contains("fmu/src")) {
            report(panic);
        }
    }));
}

libfuzzer_sys::fuzz_target!(init: forgive_models(), |bytes: &[u8]| {
    let (Some(guid), Some((body, _))) = (guid(bytes), bytes.split_last_chunk::<8>()) else {
        return;
    };
    let bytes = [body, &const_fnv1a_hash::fnv1a_hash_64(body, None).to_le_bytes()].concat();
    let callbacks = Callbacks {
        logger: None,
        allocate_memory: None,
        free_memory: None,
        step_finished: None,
        environment: null_mut(),
    };
    // SAFETY: valid pointers, and an instance and a state that are freed once.
    unsafe {
        let name = c"fuzz".as_ptr();
        let fmu = instantiate(|request| single(CATALOGUE, request), name, CO_SIMULATION, guid.as_ptr(), null(), &callbacks, 0);
        let (mut state, mut time, mut size) = (null_mut(), 0.0, 0);
        if deserialize_state::<Instance>(fmu, bytes.as_ptr().cast(), bytes.len(), &mut state) == OK
            && set_state::<Instance>(fmu, state) == OK
        {
            for step in [0.01, 1.0] {
                get_real_status::<Instance>(fmu, LAST_SUCCESSFUL_TIME, &mut time);
                do_step::<Instance>(fmu, time, step, 1);
            }
            get_state::<Instance>(fmu, &mut state);
            serialized_state_size::<Instance>(fmu, state, &mut size);
        }
        free_state::<Instance>(fmu, &mut state);
        free_instance::<Instance>(fmu);
    }
});

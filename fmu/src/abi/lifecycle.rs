//! From instantiation to termination.

use std::ffi::c_int;

use super::component::{Component, Log, contain, guard};
use super::{
    Boolean, CO_SIMULATION, Callbacks, Handle, MODEL_EXCHANGE, Status, Text, pointers, resources,
};
use crate::runtime::{Interface, StartValues};
use crate::{Entry, Fault, ensure};

pub unsafe fn get_types_platform() -> Text {
    c"default".as_ptr()
}

pub unsafe fn get_version() -> Text {
    c"2.0".as_ptr()
}

pub unsafe fn instantiate(
    catalogue: &'static [Entry],
    name: Text,
    kind: c_int,
    guid: Text,
    location: Text,
    callbacks: *const Callbacks,
) -> Handle {
    // SAFETY: the importer's pointers, under the module's contract.
    let (callbacks, name, guid, location) = unsafe {
        let location = pointers::text(location, "fmuResourceLocation");
        (
            callbacks.as_ref(),
            pointers::c_string(name, "instanceName"),
            pointers::text(guid, "fmuGUID"),
            location,
        )
    };
    let Some(&callbacks) = callbacks else { return std::ptr::null_mut() };
    let log = Log { callbacks, instance_name: name.clone().unwrap_or(c"?").to_owned() };
    let made = contain(|| {
        ensure!(!name?.is_empty(), "instanceName is empty");
        let interface = match kind {
            CO_SIMULATION => Interface::CoSimulation,
            MODEL_EXCHANGE => Interface::ModelExchange,
            _ => return Err(Fault::new(format!("{kind} is not an fmi2Type"))),
        };
        let guid = guid?;
        let (entry, fingerprint) = Entry::find(catalogue, guid)
            .ok_or_else(|| Fault::new(format!("no model in this binary has the GUID {guid}")))?;
        let start_values = match fingerprint {
            0 => StartValues::default(),
            _ => resources::read_start_values(location?, fingerprint)?,
        };
        Ok((start_values.instantiate(entry, interface)?, entry, start_values))
    });
    match made {
        Ok((instance, entry, start_values)) => Box::into_raw(Box::new(Component {
            instance,
            log,
            entry,
            start_values,
            strings: Vec::new(),
        }))
        .cast(),
        Err(fault) => {
            log.report("fmi2Instantiate", &fault);
            std::ptr::null_mut()
        }
    }
}

pub unsafe fn free_instance(handle: Handle) {
    if !handle.is_null() {
        // SAFETY: from `instantiate` and not freed before, by the contract.
        let component = unsafe { Box::from_raw(handle.cast::<Component>()) };
        // A model's destructor could panic too, and there is no one left to tell.
        let _ = contain(|| {
            drop(component);
            Ok(())
        });
    }
}

pub unsafe fn set_debug_logging(
    handle: Handle,
    _on: Boolean,
    count: usize,
    categories: *const Text,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard(handle, "fmi2SetDebugLogging", |_| {
            pointers::slice(categories, count, "categories").map(drop)
        })
    }
}

pub unsafe fn setup_experiment(
    handle: Handle,
    tolerance_defined: Boolean,
    tolerance: f64,
    start: f64,
    stop_defined: Boolean,
    stop: f64,
) -> Status {
    let (tolerance, stop) =
        ((tolerance_defined != 0).then_some(tolerance), (stop_defined != 0).then_some(stop));
    // SAFETY: the importer's handle, under the module's contract.
    unsafe {
        guard(handle, "fmi2SetupExperiment", |this| {
            this.instance.setup_experiment(tolerance, start, stop)
        })
    }
}

pub unsafe fn enter_initialization_mode(handle: Handle) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe {
        guard(handle, "fmi2EnterInitializationMode", |this| this.instance.enter_initialization())
    }
}

pub unsafe fn exit_initialization_mode(handle: Handle) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe {
        guard(handle, "fmi2ExitInitializationMode", |this| this.instance.exit_initialization())
    }
}

pub unsafe fn terminate(handle: Handle) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe { guard(handle, "fmi2Terminate", |this| this.instance.terminate()) }
}

pub unsafe fn reset(handle: Handle) -> Status {
    let renew = |this: &mut Component| {
        this.instance = this.start_values.instantiate(this.entry, this.instance.interface())?;
        Ok(())
    };
    // SAFETY: the importer's handle, under the module's contract.
    unsafe { guard(handle, "fmi2Reset", renew) }
}

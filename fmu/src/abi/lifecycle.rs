//! From instantiation to termination.

use std::ffi::c_int;

use super::component::{Component, Log, contain, guard};
use super::recipe::Recipe;
use super::{Boolean, CO_SIMULATION, Callbacks, Handle, MODEL_EXCHANGE, Status, Text, pointers};
use crate::runtime::Interface;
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
        let recipe = Recipe::find(catalogue, guid?, location)?;
        Ok((recipe.instantiate(interface)?, recipe))
    });
    match made {
        Ok((instance, recipe)) => Box::into_raw(Box::new(Component {
            instance,
            log,
            shortcuts: recipe.shortcuts(),
            recipe,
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
        this.instance = this.recipe.instantiate(this.instance.interface())?;
        Ok(())
    };
    // SAFETY: the importer's handle, under the module's contract.
    unsafe { guard(handle, "fmi2Reset", renew) }
}

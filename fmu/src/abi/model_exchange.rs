//! The functions that only Model Exchange has.

use super::component::guard;
use super::pointers::{slice, slice_mut, target};
use super::{Boolean, EventInfo, Guest, Handle, Status};

pub unsafe fn enter_event_mode<G: Guest>(handle: Handle) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe { guard::<G>(handle, "fmi2EnterEventMode", |this| this.instance.change_mode()) }
}

pub unsafe fn enter_continuous_time_mode<G: Guest>(handle: Handle) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe { guard::<G>(handle, "fmi2EnterContinuousTimeMode", |this| this.instance.change_mode()) }
}

pub unsafe fn new_discrete_states<G: Guest>(handle: Handle, info: *mut EventInfo) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2NewDiscreteStates", |this| {
            let info = target(info, "eventInfo")?;
            let (states_changed, next_event) = this.instance.new_discrete_states()?;
            *info = EventInfo {
                terminate_simulation: this.instance.has_ended().into(),
                states_changed: states_changed.into(),
                next_event_time_defined: next_event.is_some().into(),
                // OpenModelica uses this time whether or not it is defined.
                next_event_time: next_event.unwrap_or(1e60),
                ..EventInfo::default()
            };
            Ok(())
        })
    }
}

pub unsafe fn completed_integrator_step<G: Guest>(
    handle: Handle,
    _no_earlier_state: Boolean,
    enter_event_mode: *mut Boolean,
    terminate: *mut Boolean,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2CompletedIntegratorStep", |this| {
            *target(enter_event_mode, "enterEventMode")? =
                this.instance.completed_integrator_step()?.into();
            *target(terminate, "terminateSimulation")? = this.instance.has_ended().into();
            Ok(())
        })
    }
}

pub unsafe fn set_time<G: Guest>(handle: Handle, time: f64) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe { guard::<G>(handle, "fmi2SetTime", |this| this.instance.set_time(time)) }
}

pub unsafe fn set_continuous_states<G: Guest>(
    handle: Handle,
    states: *const f64,
    count: usize,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2SetContinuousStates", |this| {
            this.instance.set_states(slice(states, count, "x")?)
        })
    }
}

pub unsafe fn get_continuous_states<G: Guest>(
    handle: Handle,
    states: *mut f64,
    count: usize,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2GetContinuousStates", |this| {
            this.instance.states(slice_mut(states, count, "x")?)
        })
    }
}

pub unsafe fn get_nominals_of_continuous_states<G: Guest>(
    handle: Handle,
    nominals: *mut f64,
    count: usize,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2GetNominalsOfContinuousStates", |this| {
            this.instance.state_nominals(slice_mut(nominals, count, "x_nominal")?)
        })
    }
}

pub unsafe fn get_derivatives<G: Guest>(handle: Handle, rates: *mut f64, count: usize) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2GetDerivatives", |this| {
            this.instance.derivatives(slice_mut(rates, count, "derivatives")?)
        })
    }
}

pub unsafe fn get_event_indicators<G: Guest>(
    handle: Handle,
    values: *mut f64,
    count: usize,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2GetEventIndicators", |this| {
            this.instance.indicators(slice_mut(values, count, "eventIndicators")?)
        })
    }
}

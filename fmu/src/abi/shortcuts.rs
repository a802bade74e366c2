//! The three calls of every step, compiled once for each model. They deal with the ordinary case
//! and hand any other, errors included, to the general function.

use std::slice::{from_raw_parts, from_raw_parts_mut};

use super::co_simulation::do_any_step;
use super::component::{Component, guard};
use super::values::{get_any_real, set_any_real};
use super::{Boolean, ERROR, Guest, Handle, OK, Reference, Status};
use crate::runtime::{Driven, Engine, Instance};

/// `extern "C"` cannot unwind, which lets one such function jump to the next.
#[derive(Clone, Copy)]
pub struct Shortcuts {
    get_real: unsafe extern "C" fn(Handle, *const Reference, usize, *mut f64) -> Status,
    set_real: unsafe extern "C" fn(Handle, *const Reference, usize, *const f64) -> Status,
    do_step: unsafe extern "C" fn(Handle, f64, f64) -> Status,
}

impl Shortcuts {
    /// For a guest that has none.
    pub(super) const fn general<G: Guest>() -> Self {
        Self { get_real: get_any_real::<G>, set_real: set_any_real::<G>, do_step: do_any_step::<G> }
    }

    /// They may be used only on a component whose model is an `M`.
    pub(crate) const fn of<M: Driven>() -> Self {
        Self { get_real: get_real_of::<M>, set_real: set_real_of::<M>, do_step: do_step_of::<M> }
    }
}

#[inline(always)]
unsafe fn shortcuts<'a, G: Guest>(handle: Handle) -> Option<&'a Shortcuts> {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe { handle.cast::<Component<G>>().as_ref() }.map(|component| component.shortcuts)
}

#[inline(always)]
pub unsafe fn get_real<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *mut f64,
) -> Status {
    // SAFETY: the importer's pointers, and the shortcut of the component's own model.
    unsafe {
        shortcuts::<G>(handle)
            .map_or(ERROR, |own| (own.get_real)(handle, references, count, values))
    }
}

#[inline(always)]
pub unsafe fn set_real<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *const f64,
) -> Status {
    // SAFETY: the importer's pointers, and the shortcut of the component's own model.
    unsafe {
        shortcuts::<G>(handle)
            .map_or(ERROR, |own| (own.set_real)(handle, references, count, values))
    }
}

#[inline(always)]
pub unsafe fn do_step<G: Guest>(
    handle: Handle,
    time: f64,
    step: f64,
    _no_earlier_state: Boolean,
) -> Status {
    // SAFETY: the importer's handle, and the shortcut of the component's own model.
    unsafe { shortcuts::<G>(handle).map_or(ERROR, |own| (own.do_step)(handle, time, step)) }
}

/// `handle` must be that of a component whose model is an `M`.
#[inline(always)]
unsafe fn parts<'a, M: Driven>(handle: Handle) -> (&'a mut M, &'a mut Engine) {
    // SAFETY: an instance keeps for life the type of model that its recipe created.
    unsafe {
        let (model, engine) = (*handle.cast::<Component<Instance>>()).instance.parts();
        (&mut *std::ptr::from_mut(model).cast(), engine)
    }
}

unsafe extern "C" fn get_real_of<M: Driven>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *mut f64,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract; slices only of those not null.
    unsafe {
        let (model, engine) = parts::<M>(handle);
        if engine.is_at_new_point() {
            return get_fresh_real_of::<M>(handle, references, count, values);
        }
        let is_done = !references.is_null()
            && !values.is_null()
            && engine.is_up_to_date()
            && model.try_get_results(
                from_raw_parts(references, count),
                from_raw_parts_mut(values, count),
            );
        if is_done { OK } else { get_any_real::<Instance>(handle, references, count, values) }
    }
}

#[inline(never)]
unsafe extern "C" fn get_fresh_real_of<M: Driven>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *mut f64,
) -> Status {
    // SAFETY: the handle of a component with this model, and the importer's pointers, used only if
    // not null. Each borrow ends before the next.
    unsafe {
        let mut is_done = false;
        let status = guard::<Instance>(handle, "fmi2GetReal", |this| {
            let (model, engine) = parts::<M>(std::ptr::from_mut(this).cast());
            if count == 1 && !references.is_null() && !values.is_null() {
                let place = model.declaration().place(*references);
                let alone = place.and_then(|place| model.output_alone(place.field.name));
                is_done = alone.filter(|it| it.is_finite()).map(|it| *values = it).is_some();
            }
            if !is_done {
                engine.update_outputs(model);
            }
            Ok(())
        });
        if status != OK || is_done {
            status
        } else {
            get_real_of::<M>(handle, references, count, values)
        }
    }
}

unsafe extern "C" fn set_real_of<M: Driven>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *const f64,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract; slices only of those not null.
    unsafe {
        let (model, engine) = parts::<M>(handle);
        let is_done = !references.is_null()
            && !values.is_null()
            && engine.expect_inputs()
            && model
                .try_set_inputs(from_raw_parts(references, count), from_raw_parts(values, count));
        if is_done { OK } else { set_any_real::<Instance>(handle, references, count, values) }
    }
}

unsafe extern "C" fn do_step_of<M: Driven>(handle: Handle, time: f64, step: f64) -> Status {
    // SAFETY: the handle of a component with this model. Each borrow ends before the next.
    unsafe {
        if !parts::<M>(handle).1.is_ordinary_step(time, step) {
            return do_any_step::<Instance>(handle, time, step);
        }
        guard::<Instance>(handle, "fmi2DoStep", |this| {
            let (model, engine) = parts::<M>(std::ptr::from_mut(this).cast());
            engine.step(model, time + step, step)
        })
    }
}

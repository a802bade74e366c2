//! The three calls of an ordinary step, with everything that they need at hand.

use std::cell::Cell;

use fmuloop_fmu::internal::abi::{self, Boolean, Handle, Reference, Status};

use super::call::DO_STEP;
use super::library::Functions;

/// Real variables of one instance, and where their values are kept.
pub type Reals<'a> = (&'a [Reference], &'a [Cell<f64>]);

pub struct Cycle<'a> {
    handle: Handle,
    functions: &'a Functions,
    is_final: Boolean,
    inputs: Reals<'a>,
    outputs: Reals<'a>,
}

/// Why a step has to be finished call by call.
#[derive(Clone, Copy)]
pub enum Detour {
    NotBegun,
    /// This function returned this status.
    StoppedAt(&'static str, Status),
}

impl<'a> Cycle<'a> {
    /// `is_final` says that no step will be taken back.
    ///
    /// # Safety
    ///
    /// `handle` must be a live instance of `functions`, which nothing else calls during `'a`.
    #[inline(always)]
    pub(super) unsafe fn new(
        (handle, functions): (Handle, &'a Functions),
        is_final: bool,
        inputs: Reals<'a>,
        outputs: Reals<'a>,
    ) -> Self {
        assert!(inputs.0.len() == inputs.1.len() && outputs.0.len() == outputs.1.len());
        Self { handle, functions, is_final: is_final.into(), inputs, outputs }
    }

    #[inline(always)]
    pub fn given(&self) -> &'a [Cell<f64>] {
        self.inputs.1
    }

    #[inline(always)]
    pub fn found(&self) -> &'a [Cell<f64>] {
        self.outputs.1
    }

    /// Sets, steps and gets. It stops at a status that is no success.
    #[inline(always)]
    pub fn run(&mut self, time: f64, step: f64) -> Result<(), Detour> {
        let check = |status: Status, function| match status {
            abi::OK | abi::WARNING => Ok(()),
            _ => Err(Detour::StoppedAt(function, status)),
        };
        // SAFETY: a live handle, its library's functions, and one value for each reference. A
        // `Cell` is laid out as its content, and may be written through a shared reference.
        unsafe {
            if let (of @ [_, ..], given) = self.inputs {
                let set = self.functions.set_real;
                check(
                    set(self.handle, of.as_ptr(), of.len(), given.as_ptr().cast()),
                    "fmi2SetReal",
                )?;
            }
            check((self.functions.do_step)(self.handle, time, step, self.is_final), DO_STEP)?;
            if let (of @ [_, ..], found) = self.outputs {
                let (get, found) = (self.functions.get_real, found.as_ptr().cast_mut().cast());
                check(get(self.handle, of.as_ptr(), of.len(), found), "fmi2GetReal")?;
            }
        }
        Ok(())
    }
}

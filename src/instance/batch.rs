//! Variables that are read or written together, in one call per type.

use std::ffi::{CStr, CString, c_int};

use fmuloop_fmu::internal::Type;
use fmuloop_fmu::internal::abi::{Reference, Text};
use fmuloop_fmu::internal::description::Variable;

use super::Instance;
use crate::{Error, Result};

/// Values travel as numbers, for every type but String, and as texts. Numbers come in the order
/// Real, Integer, Boolean, so that the Reals need no copying.
#[derive(Default)]
pub struct Batch {
    reals: Vec<Reference>,
    /// The Integers, then the Booleans.
    whole: Vec<Reference>,
    integers: usize,
    strings: Vec<Reference>,
    scratch: Vec<c_int>,
}

impl Batch {
    /// The key by which to sort the variables given to [`new`](Self::new).
    pub fn rank(variable: &Variable) -> u8 {
        variable.ty.base() as u8
    }

    pub fn new<'a>(sorted: impl IntoIterator<Item = &'a Variable>) -> Self {
        let mut batch = Self::default();
        for variable in sorted {
            match variable.ty.base() {
                Type::Real => batch.reals.push(variable.reference),
                Type::String => batch.strings.push(variable.reference),
                ty => {
                    batch.integers += usize::from(ty == Type::Integer);
                    batch.whole.push(variable.reference);
                }
            }
        }
        batch.scratch = vec![0; batch.whole.len()];
        batch
    }

    pub fn numbers(&self) -> usize {
        self.reals.len() + self.whole.len()
    }

    pub fn texts(&self) -> usize {
        self.strings.len()
    }

    #[inline]
    pub fn write(&mut self, instance: &mut Instance, numbers: &[f64], texts: &[String]) -> Result {
        let (reals, whole) = numbers.split_at(self.reals.len());
        instance.set(instance.functions().set_real, "fmi2SetReal", &self.reals, reals)?;
        if self.whole.is_empty() && self.strings.is_empty() {
            Ok(())
        } else {
            self.write_others(instance, whole, texts)
        }
    }

    #[inline]
    pub fn read(
        &mut self,
        instance: &mut Instance,
        numbers: &mut [f64],
        texts: &mut [String],
    ) -> Result {
        let (reals, whole) = numbers.split_at_mut(self.reals.len());
        instance.get(instance.functions().get_real, "fmi2GetReal", &self.reals, reals)?;
        if self.whole.is_empty() && self.strings.is_empty() {
            Ok(())
        } else {
            self.read_others(instance, whole, texts)
        }
    }

    fn write_others(&mut self, instance: &mut Instance, whole: &[f64], texts: &[String]) -> Result {
        self.scratch.iter_mut().zip(whole).for_each(|(slot, &number)| *slot = number as c_int);
        let (references, values) =
            (self.whole.split_at(self.integers), self.scratch.split_at(self.integers));
        instance.set(instance.functions().set_integer, "fmi2SetInteger", references.0, values.0)?;
        instance.set(instance.functions().set_boolean, "fmi2SetBoolean", references.1, values.1)?;
        for (&reference, text) in self.strings.iter().zip(texts) {
            let text = CString::new(text.as_str())
                .map_err(|_| Error::input("a String cannot hold a zero byte"))?;
            instance.set(
                instance.functions().set_string,
                "fmi2SetString",
                &[reference],
                &[text.as_ptr()],
            )?;
        }
        Ok(())
    }

    fn read_others(
        &mut self,
        instance: &mut Instance,
        whole: &mut [f64],
        texts: &mut [String],
    ) -> Result {
        let (references, values) =
            (self.whole.split_at(self.integers), self.scratch.split_at_mut(self.integers));
        instance.get(instance.functions().get_integer, "fmi2GetInteger", references.0, values.0)?;
        instance.get(instance.functions().get_boolean, "fmi2GetBoolean", references.1, values.1)?;
        values.1.iter_mut().for_each(|flag| *flag = (*flag != 0).into());
        whole.iter_mut().zip(&self.scratch).for_each(|(number, &value)| *number = value.into());
        for (&reference, text) in self.strings.iter().zip(texts) {
            let mut pointer: [Text; 1] = [std::ptr::null()];
            instance.get(
                instance.functions().get_string,
                "fmi2GetString",
                &[reference],
                &mut pointer,
            )?;
            text.clear();
            if !pointer[0].is_null() {
                // SAFETY: a terminated string, which the FMU keeps alive until its next call.
                text.push_str(&unsafe { CStr::from_ptr(pointer[0]) }.to_string_lossy());
            }
        }
        Ok(())
    }
}

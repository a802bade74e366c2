//! Variables that are read or written together, in one call per type.

use std::ffi::c_int;

use fmuloop_fmu::internal::Type;
use fmuloop_fmu::internal::abi::Reference;
use fmuloop_fmu::internal::description::Variable;

use super::Instance;
use super::call::{Answer, Call};
use crate::Result;

/// Values travel as numbers, for every type but String, and as texts. Numbers come in the order
/// Real, Integer, Boolean, so that the Reals need no copying.
#[derive(Default)]
pub struct Batch {
    reals: Vec<Reference>,
    others: Option<Box<Others>>,
}

#[derive(Default)]
struct Others {
    integers: Vec<Reference>,
    booleans: Vec<Reference>,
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
            if variable.ty == Type::Real {
                batch.reals.push(variable.reference);
                continue;
            }
            let others = batch.others.get_or_insert_default();
            match variable.ty {
                Type::String => others.strings.push(variable.reference),
                Type::Boolean => others.booleans.push(variable.reference),
                _ => others.integers.push(variable.reference),
            }
            others.scratch.resize(others.integers.len() + others.booleans.len(), 0);
        }
        batch
    }

    pub fn has_only_reals(&self) -> bool {
        self.others.is_none()
    }

    #[inline(always)]
    pub(super) fn reals(&self) -> &[Reference] {
        &self.reals
    }

    #[inline]
    pub fn write(&mut self, instance: &mut Instance, numbers: &[f64], texts: &[String]) -> Result {
        let (reals, whole) = numbers.split_at(self.reals.len());
        if !reals.is_empty() {
            instance.tell(Call::SetReals(self.reals.as_slice().into(), reals.into()))?;
        }
        self.others.as_mut().map_or(Ok(()), |others| others.write(instance, whole, texts))
    }

    #[inline]
    pub fn read(
        &mut self,
        instance: &mut Instance,
        numbers: &mut [f64],
        texts: &mut [String],
    ) -> Result {
        let (reals, whole) = numbers.split_at_mut(self.reals.len());
        if !reals.is_empty() {
            instance.ask(
                Call::GetReals(self.reals.as_slice().into()),
                Answer { reals, ..Answer::default() },
            )?;
        }
        self.others.as_mut().map_or(Ok(()), |others| others.read(instance, whole, texts))
    }
}

impl Others {
    #[inline(never)]
    fn write(&mut self, instance: &mut Instance, whole: &[f64], texts: &[String]) -> Result {
        self.scratch.clear();
        self.scratch.extend(whole.iter().map(|&number| number as c_int));
        let (integers, booleans) = self.scratch.split_at(self.integers.len());
        if !integers.is_empty() {
            instance.tell(Call::SetIntegers(self.integers.as_slice().into(), integers.into()))?;
        }
        if !booleans.is_empty() {
            instance.tell(Call::SetBooleans(self.booleans.as_slice().into(), booleans.into()))?;
        }
        self.strings.iter().zip(texts).try_for_each(|(&reference, text)| {
            instance.tell(Call::SetString(reference, text.into()))
        })
    }

    #[inline(never)]
    fn read(&mut self, instance: &mut Instance, whole: &mut [f64], texts: &mut [String]) -> Result {
        let (integers, booleans) = self.scratch.split_at_mut(self.integers.len());
        if !integers.is_empty() {
            instance.ask(
                Call::GetIntegers(self.integers.as_slice().into()),
                Answer { wholes: integers, ..Answer::default() },
            )?;
        }
        if !booleans.is_empty() {
            instance.ask(
                Call::GetBooleans(self.booleans.as_slice().into()),
                Answer { wholes: booleans, ..Answer::default() },
            )?;
            booleans.iter_mut().for_each(|flag| *flag = (*flag != 0).into());
        }
        whole.iter_mut().zip(&self.scratch).for_each(|(number, &value)| *number = value.into());
        let mut strings = self.strings.iter().zip(texts);
        strings.try_for_each(|(&reference, text)| {
            instance
                .ask(Call::GetString(reference), Answer { text: Some(text), ..Answer::default() })
        })
    }
}

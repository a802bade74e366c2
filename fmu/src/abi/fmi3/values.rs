//! Getting and setting variables, each of which may stand for many values.

use std::ffi::CString;

use crate::abi::component::{Component, guard};
use crate::abi::pointers::{slice, slice_mut, text};
use crate::abi::{Guest, Handle, Reference, Status, Text};
use crate::{Fault, Result, ensure};
use fmuloop_standard::Type;
use fmuloop_standard::annotation::Array;
use fmuloop_standard::fmi3::own::{EVENT_INDICATORS, TIME};

/// A C type that the guests' variables travel in.
pub trait Carrier: Copy {
    const TYPE: Type;
    /// The names of its two functions.
    const GET: &str;
    const SET: &str;

    fn from_number(number: f64) -> Self;
    fn number(self) -> f64;
}

macro_rules! carriers {
    ($($carrier:ty = $name:literal for $ty:ident, $number:expr;)*) => {$(
        impl Carrier for $carrier {
            const TYPE: Type = Type::$ty;
            const GET: &str = concat!("fmi3Get", $name);
            const SET: &str = concat!("fmi3Set", $name);

            fn from_number(number: f64) -> Self {
                number as Self
            }
            fn number(self) -> f64 {
                $number(self)
            }
        }
    )*};
}

carriers! {
    f64 = "Float64" for Real, f64::from;
    i32 = "Int32" for Integer, f64::from;
    // Enumerations.
    i64 = "Int64" for Integer, |whole| whole as f64;
    u8 = "Boolean" for Boolean, |byte| f64::from(byte != 0);
}

/// Takes the next `count` of the importer's values.
fn next<I: ExactSizeIterator>(
    values: &mut I,
    count: usize,
) -> Result<impl Iterator<Item = I::Item>> {
    ensure!(count <= values.len(), "nValues is less than these variables have");
    Ok(values.take(count))
}

fn expect_no_more(values: impl ExactSizeIterator) -> Result {
    ensure!(values.len() == 0, "nValues is {} more than these variables have", values.len());
    Ok(())
}

impl<G: Guest> Component<G> {
    /// The values of a Float64 that is no row of the guest's scalars.
    fn special(&mut self, reference: Reference) -> Result<Option<Vec<f64>>> {
        Ok(Some(match (reference, self.instance.array(reference)) {
            (TIME, _) => vec![self.instance.time()],
            (EVENT_INDICATORS, _) => {
                let mut values = vec![0.0; self.instance.sizes().1];
                self.instance.indicators(&mut values).map(|()| values)?
            }
            (_, Array::Text { .. }) => self.arrays.values(&mut self.instance, reference)?,
            (_, Array::Elements(_)) => return Ok(None),
        }))
    }

    fn elements(&self, reference: Reference) -> impl ExactSizeIterator<Item = Reference> + use<G> {
        let count =
            if let Array::Elements(count) = self.instance.array(reference) { count } else { 1 };
        (0..count as Reference).map(move |element| reference + element)
    }
}

pub unsafe fn get<G: Guest, T: Carrier>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *mut T,
    value_count: usize,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, T::GET, |this| {
            let mut values = slice_mut(values, value_count, "values")?.iter_mut();
            for &reference in slice(references, count, "valueReferences")? {
                if T::TYPE == Type::Real
                    && let Some(numbers) = this.special(reference)?
                {
                    let slots = next(&mut values, numbers.len())?;
                    slots.zip(numbers).for_each(|(slot, number)| *slot = T::from_number(number));
                    continue;
                }
                this.instance.refresh_for(&[reference])?;
                let elements = this.elements(reference);
                for (slot, element) in next(&mut values, elements.len())?.zip(elements) {
                    *slot = T::from_number(this.instance.number(T::TYPE, element)?);
                }
            }
            expect_no_more(values)
        })
    }
}

pub unsafe fn set<G: Guest, T: Carrier>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *const T,
    value_count: usize,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, T::SET, |this| {
            let mut values =
                slice(values, value_count, "values")?.iter().map(|value| value.number());
            for &reference in slice(references, count, "valueReferences")? {
                if T::TYPE == Type::Real
                    && matches!(this.instance.array(reference), Array::Text { .. })
                {
                    let count = this.arrays.values(&mut this.instance, reference)?.len();
                    let numbers = Vec::from_iter(next(&mut values, count)?);
                    this.arrays.set_values(&mut this.instance, reference, &numbers)?;
                    continue;
                }
                let elements = this.elements(reference);
                for (value, element) in next(&mut values, elements.len())?.zip(elements) {
                    this.instance.set_number(T::TYPE, element, value)?;
                }
            }
            expect_no_more(values)
        })
    }
}

fn expect_scalars(count: usize, value_count: usize) -> Result {
    ensure!(count == value_count, "nValues is {value_count}, but these variables have {count}");
    Ok(())
}

pub unsafe fn get_lengths<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *mut u64,
    value_count: usize,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi3GetUInt64", |this| {
            expect_scalars(count, value_count)?;
            let mut pairs = slice(references, count, "valueReferences")?
                .iter()
                .zip(slice_mut(values, count, "values")?);
            pairs.try_for_each(|(&parameter, slot)| {
                this.arrays.length(&mut this.instance, parameter).map(|length| *slot = length)
            })
        })
    }
}

pub unsafe fn set_lengths<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *const u64,
    value_count: usize,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi3SetUInt64", |this| {
            expect_scalars(count, value_count)?;
            let mut pairs = slice(references, count, "valueReferences")?
                .iter()
                .zip(slice(values, count, "values")?);
            pairs.try_for_each(|(&parameter, &length)| {
                this.arrays.set_length(&mut this.instance, parameter, length)
            })
        })
    }
}

pub unsafe fn get_strings<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *mut Text,
    value_count: usize,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi3GetString", |this| {
            expect_scalars(count, value_count)?;
            let references = slice(references, count, "valueReferences")?;
            this.instance.refresh_for(references)?;
            let string = |&reference: &Reference| {
                CString::new(this.instance.text(reference)?).map_err(Fault::new)
            };
            this.strings = references.iter().map(string).collect::<Result<_>>()?;
            let slots = slice_mut(values, count, "values")?.iter_mut();
            slots.zip(&this.strings).for_each(|(slot, string)| *slot = string.as_ptr());
            Ok(())
        })
    }
}

pub unsafe fn set_strings<G: Guest>(
    handle: Handle,
    references: *const Reference,
    count: usize,
    values: *const Text,
    value_count: usize,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi3SetString", |this| {
            expect_scalars(count, value_count)?;
            let mut pairs = slice(references, count, "valueReferences")?
                .iter()
                .zip(slice(values, count, "values")?);
            pairs.try_for_each(|(&reference, &value)| {
                this.instance.set_text(reference, text(value, "a value")?)
            })
        })
    }
}

#[allow(clippy::too_many_arguments, reason = "the standard's signature")]
pub unsafe fn get_directional_derivative<G: Guest>(
    handle: Handle,
    unknowns: *const Reference,
    unknown_count: usize,
    knowns: *const Reference,
    known_count: usize,
    seed: *const f64,
    seed_count: usize,
    changes: *mut f64,
    change_count: usize,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi3GetDirectionalDerivative", |this| {
            let elements = |references: &[Reference]| {
                Vec::from_iter(references.iter().flat_map(|&it| this.elements(it)))
            };
            let unknowns = elements(slice(unknowns, unknown_count, "unknowns")?);
            let knowns = elements(slice(knowns, known_count, "knowns")?);
            ensure!(
                (seed_count, change_count) == (knowns.len(), unknowns.len()),
                "nSeed and nSensitivity have to be {} and {}",
                knowns.len(),
                unknowns.len()
            );
            let (seed, changes) = (
                slice(seed, seed_count, "seed")?,
                slice_mut(changes, change_count, "sensitivity")?,
            );
            this.instance.directional_derivative(&unknowns, &knowns, seed, changes)
        })
    }
}

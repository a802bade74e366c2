//! Vectors and matrices, whose lengths are structural parameters.
//!
//! The standard lets no length start at zero. So an array that starts out empty, which to a model
//! means "not given", shows as one NaN, and one that is all NaN is taken for empty.

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::DMatrix;

use crate::abi::{Guest, Reference};
use crate::array_text::{self, MAX_NUMBERS};
use crate::{Fault, Result, ensure};
use fmuloop_standard::annotation::Array;
use fmuloop_standard::fmi3::own::array_of_length;

#[derive(Default)]
pub(in crate::abi) struct Arrays {
    /// Rows and columns, as far as the importer has set them. A vector is one row.
    shapes: BTreeMap<Reference, [usize; 2]>,
    /// Those that have had no values since their shape changed.
    void: BTreeSet<Reference>,
    /// Whether the initialisation has begun.
    pub are_fixed: bool,
}

impl Arrays {
    /// The array that a structural parameter belongs to, and the index into its shape.
    fn dimension(guest: &impl Guest, parameter: Reference) -> Result<(Reference, usize)> {
        match array_of_length(parameter).map(|(array, axis)| (array, axis, guest.array(array))) {
            Some((array, axis, Array::Text { rank })) if axis < rank => {
                Ok((array, axis + 2 - rank))
            }
            _ => Err(Fault::new(format_args!(
                "no UInt64 variable has the value reference {parameter}"
            ))),
        }
    }

    fn content(&self, guest: &mut impl Guest, array: Reference) -> Result<DMatrix<f64>> {
        let content = array_text::parse(&guest.text(array)?)?;
        let [rows, columns] = self.shapes.get(&array).copied().unwrap_or([1, 1]);
        Ok(if content.is_empty() { DMatrix::repeat(rows, columns, f64::NAN) } else { content })
    }

    pub fn length(&self, guest: &mut impl Guest, parameter: Reference) -> Result<u64> {
        let (array, axis) = Self::dimension(guest, parameter)?;
        Ok(<[usize; 2]>::from(self.content(guest, array)?.shape())[axis] as u64)
    }

    pub fn set_length(
        &mut self,
        guest: &mut impl Guest,
        parameter: Reference,
        length: u64,
    ) -> Result {
        let (array, axis) = Self::dimension(guest, parameter)?;
        let mut shape: [usize; 2] = self.content(guest, array)?.shape().into();
        if shape[axis] as u64 == length {
            return Ok(());
        }
        let name = guest.name_of(array);
        ensure!(
            !self.are_fixed,
            "the size of {name} cannot change after fmi3EnterInitializationMode"
        );
        let fits = length.saturating_mul(shape[1 - axis].max(1) as u64) <= MAX_NUMBERS as u64;
        ensure!(fits, "{name} would have more than {MAX_NUMBERS} numbers");
        shape[axis] = length as usize;
        self.shapes.insert(array, shape);
        if shape.contains(&0) {
            self.void.remove(&array)
        } else {
            self.void.insert(array)
        };
        guest.set_text(array, "[]")
    }

    /// Row by row.
    pub fn values(&self, guest: &mut impl Guest, array: Reference) -> Result<Vec<f64>> {
        Ok(self.content(guest, array)?.transpose().data.into())
    }

    /// `values` are as many as [`Self::values`] gives.
    pub fn set_values(
        &mut self,
        guest: &mut impl Guest,
        array: Reference,
        values: &[f64],
    ) -> Result {
        let (rows, columns) = self.content(guest, array)?.shape();
        self.shapes.insert(array, [rows, columns]);
        self.void.remove(&array);
        if values.iter().all(|value| value.is_nan()) {
            return guest.set_text(array, "[]");
        }
        guest.set_text(
            array,
            &array_text::format_matrix(&DMatrix::from_row_slice(rows, columns, values)),
        )
    }

    pub fn expect_values(&self, guest: &impl Guest) -> Result {
        self.void.first().map_or(Ok(()), |&array| {
            Err(Fault::new(format_args!(
                "{} has a new size, but no new values",
                guest.name_of(array)
            )))
        })
    }
}

//! Vectors and matrices, whose lengths are structural parameters.
//!
//! The standard lets no length start at zero. So an array that starts out empty, which to a model
//! means "not given", shows as one NaN, and one that is all NaN is taken for empty.

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::abi::{Guest, Reference};
use crate::array_text::{self, MAX_NUMBERS};
use crate::{Fault, Result, ensure};
use fmuloop_standard::annotation::Array;
use fmuloop_standard::fmi3::own::array_of_length;

/// Begins a serialised state that has sizes in it, before the guest's own.
const MAGIC: &[u8] = b"fmuloop-sizes";

#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::abi) struct Arrays {
    /// Rows and columns, as far as the importer has set them. A vector is one row.
    shapes: BTreeMap<Reference, [usize; 2]>,
    /// Those that have had no values since their shape changed.
    void: BTreeSet<Reference>,
}

impl Arrays {
    /// Nothing unless the importer has set any.
    pub fn serialize(&self) -> Result<Vec<u8>> {
        if self.shapes.is_empty() {
            Ok(Vec::new())
        } else {
            postcard::to_extend(self, MAGIC.to_vec()).map_err(Fault::new)
        }
    }

    /// Also returns the rest of the bytes.
    pub fn deserialize(bytes: &[u8]) -> Result<(Self, &[u8])> {
        let Some(own) = bytes.strip_prefix(MAGIC) else { return Ok((Self::default(), bytes)) };
        let fits = |&[rows, columns]: &[usize; 2]| {
            rows.max(1).saturating_mul(columns.max(1)) <= MAX_NUMBERS
        };
        let found = postcard::take_from_bytes::<Self>(own)
            .ok()
            .filter(|(it, _)| it.shapes.values().all(fits));
        found.ok_or_else(|| Fault::new("the saved state is truncated or damaged"))
    }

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
            !guest.has_begun(),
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

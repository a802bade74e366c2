//! The Rust types that a field may have, and access to them without knowing which.

use fmuloop_standard::Type;
use nalgebra::DMatrix;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Result, array_text, ensure};

/// A variant of an enumeration. Its value is its position, counted from 1.
#[derive(Debug)]
pub struct Item {
    /// The variant's name in snake case.
    pub name: &'static str,
    /// Its doc comment.
    pub description: &'static str,
}

/// A field's value. Every type but String fits a `f64` exactly, and travels as one.
#[allow(unused_variables)]
pub trait Slot {
    /// The element as a number.
    fn number(&self, element: usize) -> f64 {
        0.0
    }
    /// Stores a number that is known to suit the type.
    fn set_number(&mut self, element: usize, value: f64) {}
    /// 1 for a vector and 2 for a matrix, which FMI 2.0 has to carry as Strings.
    fn rank(&self) -> usize {
        0
    }
    /// The value of a String variable.
    fn text(&self) -> String {
        String::new()
    }
    /// Stores the value of a String variable.
    fn set_text(&mut self, text: &str) -> Result {
        Ok(())
    }
}

/// A type that a variable may have.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the type of a variable",
    note = "use f64, i32, bool, a `derive(Enumeration)`, an array of these, String, Vec<f64> or DMatrix<f64>"
)]
pub trait FieldType: Slot + Clone {
    /// Its FMI type.
    const TYPE: Type;
    /// Its length, if it is an array.
    const ARRAY: Option<usize> = None;
    /// The number of value references that it takes.
    const SCALARS: usize = 1;
    /// Its name and items, if it is an enumeration.
    const ENUMERATION: Option<(&'static str, &'static [Item])> = None;
    /// The start value where none is given.
    fn zero() -> Self;
    /// Whether it holds no NaN and no infinity.
    fn is_finite(&self) -> bool {
        true
    }
}

/// A type that is one number.
pub trait Scalar: Copy {
    /// Its FMI type.
    const TYPE: Type;
    /// Its name and items, if it is an enumeration.
    const ENUMERATION: Option<(&'static str, &'static [Item])> = None;
    /// The value as FMI numbers it.
    fn to_number(self) -> f64;
    /// The inverse of `to_number`. Zero gives the default start value.
    fn from_number(number: f64) -> Self;
}

impl Scalar for f64 {
    const TYPE: Type = Type::Real;
    fn to_number(self) -> f64 {
        self
    }
    fn from_number(number: f64) -> Self {
        number
    }
}

impl Scalar for i32 {
    const TYPE: Type = Type::Integer;
    fn to_number(self) -> f64 {
        self.into()
    }
    fn from_number(number: f64) -> Self {
        number as Self
    }
}

impl Scalar for bool {
    const TYPE: Type = Type::Boolean;
    fn to_number(self) -> f64 {
        self.into()
    }
    fn from_number(number: f64) -> Self {
        number != 0.0
    }
}

impl<T: Scalar> Slot for T {
    fn number(&self, _: usize) -> f64 {
        self.to_number()
    }
    fn set_number(&mut self, _: usize, value: f64) {
        *self = T::from_number(value);
    }
}

#[diagnostic::do_not_recommend]
impl<T: Scalar> FieldType for T {
    const TYPE: Type = T::TYPE;
    const ENUMERATION: Option<(&'static str, &'static [Item])> = T::ENUMERATION;
    fn zero() -> Self {
        T::from_number(0.0)
    }
    fn is_finite(&self) -> bool {
        self.to_number().is_finite()
    }
}

impl<T: Scalar, const N: usize> Slot for [T; N] {
    fn number(&self, element: usize) -> f64 {
        self[element].to_number()
    }
    fn set_number(&mut self, element: usize, value: f64) {
        self[element] = T::from_number(value);
    }
}

impl<T: Scalar, const N: usize> FieldType for [T; N] {
    const TYPE: Type = T::TYPE;
    const ARRAY: Option<usize> = Some(N);
    const SCALARS: usize = N;
    const ENUMERATION: Option<(&'static str, &'static [Item])> = T::ENUMERATION;
    fn zero() -> Self {
        [T::from_number(0.0); N]
    }
    fn is_finite(&self) -> bool {
        self.iter().all(FieldType::is_finite)
    }
}

impl Slot for String {
    fn text(&self) -> String {
        self.clone()
    }
    fn set_text(&mut self, text: &str) -> Result {
        text.clone_into(self);
        Ok(())
    }
}

impl FieldType for String {
    const TYPE: Type = Type::String;
    fn zero() -> Self {
        Self::new()
    }
}

impl Slot for Vec<f64> {
    fn rank(&self) -> usize {
        1
    }
    fn text(&self) -> String {
        array_text::format_vector(self)
    }
    fn set_text(&mut self, text: &str) -> Result {
        let matrix = array_text::parse(text)?;
        let (rows, columns) = matrix.shape();
        ensure!(rows <= 1 || columns == 1, "it is a {rows} by {columns} matrix, not a vector");
        *self = matrix.data.into();
        Ok(())
    }
}

impl FieldType for Vec<f64> {
    const TYPE: Type = Type::String;
    fn zero() -> Self {
        Self::new()
    }
}

impl Slot for DMatrix<f64> {
    fn rank(&self) -> usize {
        2
    }
    fn text(&self) -> String {
        array_text::format_matrix(self)
    }
    fn set_text(&mut self, text: &str) -> Result {
        *self = array_text::parse(text)?;
        Ok(())
    }
}

impl FieldType for DMatrix<f64> {
    const TYPE: Type = Type::String;
    fn zero() -> Self {
        Self::zeros(0, 0)
    }
}

/// What `start = …` may be for a field of type `T`.
#[diagnostic::on_unimplemented(message = "a `{Self}` cannot be the start value of a `{T}`")]
pub trait Start<T> {
    /// The field's value.
    fn into_field(self) -> T;
}

impl<T: FieldType> Start<T> for T {
    fn into_field(self) -> T {
        self
    }
}

impl Start<String> for &str {
    fn into_field(self) -> String {
        self.to_owned()
    }
}

impl<const N: usize> Start<Vec<f64>> for [f64; N] {
    fn into_field(self) -> Vec<f64> {
        self.to_vec()
    }
}

impl<const ROWS: usize, const COLUMNS: usize> Start<DMatrix<f64>> for [[f64; COLUMNS]; ROWS] {
    fn into_field(self) -> DMatrix<f64> {
        DMatrix::from_row_slice(ROWS, COLUMNS, self.as_flattened())
    }
}

/// A field without an attribute: the model's own, and part of every saved state.
#[diagnostic::on_unimplemented(
    message = "a field of type `{Self}` cannot be saved with the model's state",
    note = "a field without an attribute needs Default, Clone, Serialize and Deserialize"
)]
pub trait Memory {
    /// The value as bytes.
    fn save(&self) -> postcard::Result<Vec<u8>>;
    /// The inverse of `save`.
    fn load(&mut self, bytes: &[u8]) -> postcard::Result<()>;
}

impl<T: Serialize + DeserializeOwned> Memory for T {
    fn save(&self) -> postcard::Result<Vec<u8>> {
        postcard::to_allocvec(self)
    }
    fn load(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        *self = postcard::from_bytes(bytes)?;
        Ok(())
    }
}

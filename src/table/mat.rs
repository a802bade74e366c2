//! MATLAB files of version 4: the results of OpenModelica and Dymola, and plain matrices.
//!
//! Such a file is a row of matrices. Each has five numbers (its type, rows, columns, whether it is
//! complex, and the length of its name), its name, and its elements column by column.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use super::{Column, Reading, Table, heading};
use crate::error::require;
use crate::{Error, Result};

/// The digits of a matrix's type.
pub const DOUBLE: u32 = 0;
pub const INTEGER: u32 = 20;
pub const TEXT: u32 = 51;
const MAX_MATRICES: usize = 100_000;

#[derive(Clone, Copy)]
struct Matrix<'a> {
    name: &'a str,
    /// 0 to 5: f64, f32, i32, i16, u16 and u8.
    precision: usize,
    rows: usize,
    columns: usize,
    is_transposed: bool,
    bytes: &'a [u8],
}

const SIZES: [usize; 6] = [8, 4, 4, 2, 2, 1];

pub fn is_mat(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MATLAB 5.0")
        || bytes.starts_with(b"MATLAB 7.3")
        || matches!(bytes, [0..=52, 0, 0, 0, ..])
}

pub fn read(path: &Path, mut bytes: &[u8], reading: &Reading) -> Result<Table> {
    if bytes.starts_with(b"MATLAB") {
        let error =
            Error::input("it is a MATLAB file of version 5 or later, and only version 4 is read");
        return Err(error.help("save it with `save -v4`, or with `writetable` as CSV"));
    }
    let mut matrices = Vec::new();
    while !bytes.is_empty() {
        require!(matrices.len() < MAX_MATRICES, "it has more than {MAX_MATRICES} matrices");
        let damaged = || {
            Error::input(format!("it is cut short or damaged in its matrix {}", matrices.len() + 1))
        };
        let matrix = next_matrix(&mut bytes).ok_or_else(damaged)?;
        matrices.push(matrix);
    }
    let columns = if matrices.iter().any(|it| it.name == "Aclass") {
        result(&matrices)?
    } else {
        matrices.retain(|it| it.columns > 1 && it.rows > 0);
        let matrix = matrices
            [super::choose_matrix(&Vec::from_iter(matrices.iter().map(|it| it.name)), reading)?];
        (0..matrix.columns)
            .map(|index| Column {
                number: index + 1,
                values: matrix.column(index, 1.0),
                ..Column::default()
            })
            .collect()
    };
    let rows = columns.iter().map(|column| column.values.len()).max().unwrap_or(0);
    require!(
        columns.iter().all(|it| it.values.len() == rows || it.values.len() == 1),
        "its variables differ in length"
    );
    super::from_columns(path, columns, vec![0; rows], reading)
}

fn next_matrix<'a>(bytes: &mut &'a [u8]) -> Option<Matrix<'a>> {
    let mut take = |count: usize| bytes.split_off(..count);
    let mut number = || Some(u32::from_le_bytes(take(4)?.try_into().ok()?) as usize);
    let [ty, rows, columns, is_complex, length] =
        [number()?, number()?, number()?, number()?, number()?];
    let name = str::from_utf8(take(length)?).ok()?.trim_end_matches('\0');
    let size = rows.checked_mul(columns)?.checked_mul(*SIZES.get(ty / 10)?)?;
    // An empty matrix could claim any number of empty rows.
    let (rows, columns) = if size == 0 { (0, 0) } else { (rows, columns) };
    let matrix = Matrix {
        name,
        precision: ty / 10,
        rows,
        columns,
        is_transposed: false,
        bytes: take(size)?,
    };
    take(if is_complex == 0 { 0 } else { size })?;
    Some(matrix)
}

impl Matrix<'_> {
    fn transposed(self) -> Self {
        Self { rows: self.columns, columns: self.rows, is_transposed: true, ..self }
    }

    fn get(&self, row: usize, column: usize) -> f64 {
        let index =
            if self.is_transposed { row * self.columns + column } else { column * self.rows + row };
        let size = SIZES[self.precision];
        match (self.precision, &self.bytes[index * size..][..size]) {
            (0, &[a, b, c, d, e, f, g, h]) => f64::from_le_bytes([a, b, c, d, e, f, g, h]),
            (1, &[a, b, c, d]) => f32::from_le_bytes([a, b, c, d]).into(),
            (2, &[a, b, c, d]) => i32::from_le_bytes([a, b, c, d]).into(),
            (3, &[a, b]) => i16::from_le_bytes([a, b]).into(),
            (4, &[a, b]) => u16::from_le_bytes([a, b]).into(),
            (_, bytes) => bytes[0].into(),
        }
    }

    fn column(&self, column: usize, sign: f64) -> Arc<[f64]> {
        let finite = |value: f64| if value.is_finite() { sign * value } else { f64::NAN };
        (0..self.rows).map(|row| finite(self.get(row, column))).collect()
    }

    fn text(&self, row: usize) -> String {
        let bytes =
            (0..self.columns).filter(|_| row < self.rows).map(|column| self.get(row, column) as u8);
        String::from_utf8_lossy(&Vec::from_iter(bytes.take_while(|&byte| byte != 0)))
            .trim()
            .to_owned()
    }
}

/// The variables of a result, time first. `dataInfo` gives each its matrix and its column there,
/// which is negative for a negated alias. The matrix `data_1` holds the constants.
fn result(matrices: &[Matrix]) -> Result<Vec<Column>> {
    let find = |name: &str| matrices.iter().find(|it| it.name == name).copied();
    let is_transposed = find("Aclass")
        .is_some_and(|class| [class, class.transposed()].iter().any(|it| it.text(3) == "binTrans"));
    let find = |name: &str| find(name).map(|it| if is_transposed { it.transposed() } else { it });
    let missing = |name: &str| Error::input(format!("it is a result without the matrix `{name}`"));
    let names = find("name").or(find("names")).ok_or_else(|| missing("name"))?;
    let (descriptions, info) = (find("description"), find("dataInfo"));
    let (constants, data) =
        (find("data_1"), find("data_2").or(find("data")).ok_or_else(|| missing("data_2"))?);
    require!(
        info.is_none_or(|it| it.rows >= names.rows && it.columns >= 2),
        "its matrix `dataInfo` is too small"
    );

    let mut shared = HashMap::new();
    let column = |index: usize| {
        let (matrix, place) =
            info.map_or((2.0, index as f64 + 1.0), |it| (it.get(index, 0), it.get(index, 1)));
        let (name, position) = (names.text(index), (place.abs() as usize).wrapping_sub(1));
        let source =
            if matrix == 1.0 { constants } else { Some(data) }.filter(|it| position < it.columns);
        let source =
            source.ok_or_else(|| Error::input(format!("it has no values for `{name}`")))?;
        let values = match matrix == 1.0 {
            true => [place.signum() * source.get(0, position)].into(),
            false => Arc::clone(
                shared
                    .entry(place as i64)
                    .or_insert_with(|| source.column(position, place.signum())),
            ),
        };
        let unit = descriptions.and_then(|it| unit_in(&it.text(index)));
        Ok(Column {
            number: index + 1,
            heading: name.clone(),
            name,
            unit,
            values,
            ..Column::default()
        })
    };
    (0..names.rows).map(column).collect()
}

/// A description ends in `[K]`, or in `[K|degC]` with a display unit.
fn unit_in(description: &str) -> Option<String> {
    let inner = description.strip_suffix(']')?.rsplit_once('[')?.1;
    heading::unit(inner.split(['|', ':']).next()?)
        .filter(|unit| fmuloop_standard::Unit::parse(unit).is_some())
}

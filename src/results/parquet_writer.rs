//! Writes rows to a Parquet file, a group at a time. The units go where pandas finds them.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fmuloop_master::{Cell, Recorder, Row};
use fmuloop_standard::Type;
use fmuloop_standard::fmi3::Storage;
use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type as Schema;
use serde_json::{Value, json};

use super::Series;
use crate::table::parquet::ATTRIBUTES;
use crate::{Error, Result};

/// About 16 MiB.
const CELLS_PER_GROUP: usize = 1 << 21;

pub struct ParquetWriter {
    path: PathBuf,
    /// None once it is finished.
    file: Option<SerializedFileWriter<File>>,
    /// The rows of the group to come, time first.
    columns: Vec<Cells>,
}

/// A column uses one of these lists.
#[derive(Default)]
struct Cells {
    numbers: Vec<f64>,
    /// For a column of 64 bits. An unsigned one keeps its bits.
    wholes: Option<Vec<i64>>,
    texts: Vec<ByteArray>,
}

impl ParquetWriter {
    pub fn create(path: &Path, series: &[Series]) -> Result<Self> {
        // An FMU may have a variable `time` too.
        let name = |series: &Series| {
            if series.name == "time" { "time_1".to_owned() } else { series.name.clone() }
        };
        let columns = Vec::from_iter(
            [("time".to_owned(), Storage::Float64, "s")]
                .into_iter()
                .chain(series.iter().map(|it| (name(it), it.storage, &*it.unit))),
        );
        let units = Value::from_iter(columns.iter().map(|(name, _, unit)| (name, *unit)));
        let metadata = [(ATTRIBUTES, json!({"units": units})), ("units", units)]
            .map(|(key, value)| KeyValue::new(key.to_owned(), value.to_string()));
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false)
            .set_key_value_metadata(Some(metadata.into()));
        let begin = || {
            let fields = columns.iter().map(|(name, ty, _)| field(name, *ty).map(Arc::new));
            let schema = Schema::group_type_builder("results")
                .with_fields(fields.collect::<std::result::Result<_, _>>()?);
            SerializedFileWriter::new(
                File::create(path)?,
                Arc::new(schema.build()?),
                Arc::new(properties.build()),
            )
        };
        let file = begin().map_err(|cause| Error::file("write", path, cause))?;
        Ok(Self {
            path: path.to_owned(),
            file: Some(file),
            columns: columns
                .iter()
                .map(|it| Cells { wholes: is_long(it.1).then(Vec::new), ..Cells::default() })
                .collect(),
        })
    }

    pub fn finish(&mut self) -> Result {
        let closed = self
            .write_group()
            .and_then(|()| self.file.take().map(SerializedFileWriter::close).transpose());
        closed.map(drop).map_err(|cause| self.failure(cause))
    }

    fn write_group(&mut self) -> std::result::Result<(), ParquetError> {
        let Some(file) = self.file.as_mut().filter(|_| !self.columns[0].numbers.is_empty()) else {
            return Ok(());
        };
        let mut group = file.next_row_group()?;
        for Cells { numbers, wholes, texts } in &mut self.columns {
            let mut column = group.next_column()?.expect("the schema has every column");
            match column.untyped() {
                ColumnWriter::DoubleColumnWriter(it) => it.write_batch(numbers, None, None),
                ColumnWriter::Int32ColumnWriter(it) => {
                    it.write_batch(&Vec::from_iter(numbers.iter().map(|&it| it as i32)), None, None)
                }
                ColumnWriter::Int64ColumnWriter(it) => {
                    it.write_batch(&wholes.replace(Vec::new()).unwrap_or_default(), None, None)
                }
                ColumnWriter::BoolColumnWriter(it) => {
                    it.write_batch(&Vec::from_iter(numbers.iter().map(|&it| it != 0.0)), None, None)
                }
                ColumnWriter::ByteArrayColumnWriter(it) => it.write_batch(texts, None, None),
                _ => unreachable!("`field` makes no other"),
            }?;
            column.close()?;
            numbers.clear();
            texts.clear();
        }
        group.close().map(drop)
    }

    fn failure(&self, cause: ParquetError) -> Error {
        Error::simulation(format!("cannot write {}: {cause}", self.path.display()))
    }
}

impl Recorder for ParquetWriter {
    fn record(&mut self, row: &Row) -> Result {
        for (cell, Cells { numbers, wholes, texts }) in
            [Cell::Number(row.time)].into_iter().chain(row.cells()).zip(&mut self.columns)
        {
            match (cell, wholes) {
                (Cell::Text(text), _) => texts.push(text.into()),
                (Cell::Whole(number), Some(wholes)) => wholes.push(number as i64),
                (_, Some(wholes)) => wholes.extend(cell.number().map(|it| it as i64)),
                (_, None) => numbers.extend(cell.number()),
            }
        }
        if self.columns[0].numbers.len() * self.columns.len() >= CELLS_PER_GROUP {
            self.write_group().map_err(|cause| self.failure(cause))?;
        }
        Ok(())
    }
}

fn is_long(storage: Storage) -> bool {
    storage.is_wide() || storage == Storage::UInt32
}

fn field(name: &str, storage: Storage) -> std::result::Result<Schema, ParquetError> {
    let (physical, logical) = match storage.ty() {
        _ if storage == Storage::UInt64 => (Physical::INT64, Some(LogicalType::integer(64, false))),
        _ if is_long(storage) => (Physical::INT64, None),
        Type::Real => (Physical::DOUBLE, None),
        Type::Boolean => (Physical::BOOLEAN, None),
        Type::String => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
        _ => (Physical::INT32, None),
    };
    Schema::primitive_type_builder(name, physical)
        .with_repetition(Repetition::REQUIRED)
        .with_logical_type(logical)
        .build()
}

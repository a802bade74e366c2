//! Parquet files with flat columns, such as fmuloop and pandas write.

use std::fmt::Write as _;
use std::path::Path;

use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::record::Field;
use serde_json::Value;

use super::{Reading, Table, delimited};
use crate::error::require;
use crate::text::{MAX_TABLE_BYTES, byte_size, exact};
use crate::{Error, Result};

/// The key of the metadata that pandas offers as a frame's `attrs`. Ours has `units` in it.
pub const ATTRIBUTES: &str = "PANDAS_ATTRS";

pub fn read(path: &Path, bytes: Vec<u8>, reading: &Reading) -> Result<Table> {
    let damaged = |cause| Error::input(format!("it is no Parquet file that can be read ({cause})"));
    let file = SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(damaged)?;
    let metadata = file.metadata().file_metadata();
    let entry = |key: &str| -> Value {
        let found = metadata.key_value_metadata().into_iter().flatten().find(|it| it.key == key);
        found.and_then(|it| serde_json::from_str(it.value.as_ref()?).ok()).unwrap_or_default()
    };
    let (attributes, frame) = (entry(ATTRIBUTES), entry("pandas"));
    let mut zones = (frame["columns"].as_array().into_iter().flatten())
        .filter_map(|column| column["metadata"]["timezone"].as_str());
    let lost_zone = zones.find(|zone| *zone != "UTC").map(str::to_owned);
    let cell =
        |text: &str| format!("\"{}\"\t", text.replace('"', "\"\"").replace(['\n', '\r'], " "));

    let mut text = String::new();
    let fields = metadata.schema().get_fields();
    require!(fields.iter().all(|it| it.is_primitive()), "it has columns within columns");
    for name in fields.iter().map(|field| field.name()) {
        let span = unit_of_timedelta(&frame, name);
        let unit = span.or(attributes["units"][name].as_str()).filter(|unit| !unit.is_empty());
        let name = if span.is_some() && frame["index_columns"][0] == name { "time" } else { name };
        text += &cell(&unit.map_or_else(|| name.to_owned(), |unit| format!("{name} [{unit}]")));
    }
    for row in file.get_row_iter(None).map_err(damaged)? {
        text.push('\n');
        for (index, (_, field)) in row.map_err(damaged)?.get_column_iter().enumerate() {
            _ = match (field, nanoseconds(field, &fields[index])) {
                (_, Some((count, is_utc))) => match jiff::Timestamp::from_nanosecond(count) {
                    Ok(time) => write!(
                        text,
                        "{}\t",
                        time.to_string().trim_end_matches(if is_utc { ' ' } else { 'Z' })
                    ),
                    Err(_) => write!(text, "\t"),
                },
                (Field::Null, _) => write!(text, "\t"),
                (Field::Double(number), _) => write!(text, "{}\t", exact(*number)),
                (Field::Str(word), _) => write!(text, "{}", cell(word)),
                (other, _) => write!(text, "{other}\t"),
            };
        }
        require!(
            (text.len() as u64) < MAX_TABLE_BYTES,
            "it unpacks to more than {}",
            byte_size(MAX_TABLE_BYTES)
        );
    }
    Ok(Table { lost_zone, ..delimited::read(path, &text, reading)? })
}

/// Parquet has no such type, so pandas stores a count and notes its unit.
fn unit_of_timedelta<'a>(frame: &'a Value, name: &str) -> Option<&'a str> {
    let column = frame["columns"].as_array()?.iter().find(|it| it["field_name"] == name)?;
    column["numpy_type"].as_str()?.strip_prefix("timedelta64[")?.strip_suffix(']')
}

/// A timestamp's count from 1970, and whether that is in UTC.
fn nanoseconds(field: &Field, ty: &::parquet::schema::types::Type) -> Option<(i128, bool)> {
    use ::parquet::basic::{LogicalType, TimeUnit};
    let LogicalType::Timestamp(stamp) = ty.get_basic_info().logical_type_ref()? else {
        return None;
    };
    let (Field::Long(count) | Field::TimestampMillis(count) | Field::TimestampMicros(count)) =
        field
    else {
        return None;
    };
    let size = match stamp.unit {
        TimeUnit::MILLIS => 1_000_000,
        TimeUnit::MICROS => 1000,
        TimeUnit::NANOS => 1,
    };
    Some((i128::from(*count) * size, stamp.is_adjusted_to_u_t_c))
}

//! Text in and out: files in whatever encoding they were saved, and numbers for people.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use fmuloop_standard::xml;

use crate::error::Place;
use crate::{Error, Result};

pub const MAX_TABLE_BYTES: u64 = 2 << 30;
pub const MAX_XML_BYTES: u64 = 256 << 20;
pub const MAX_TOML_BYTES: u64 = 64 << 20;

pub fn read(path: &Path) -> Result<String> {
    read_within(path, MAX_TABLE_BYTES)
}

pub fn read_within(path: &Path, limit: u64) -> Result<String> {
    read_bytes(path, limit).map(|bytes| decode_warning(bytes, path))
}

/// Like [`decode`], with a warning where the guess at the encoding is likely wrong.
pub fn decode_warning(bytes: Vec<u8>, path: &Path) -> String {
    // Western text has its accents singly, and other code pages have whole words beyond ASCII.
    let has_foreign_word = || bytes.windows(4).any(|run| !run.iter().any(u8::is_ascii));
    if marked_encoding(&bytes).is_none() && str::from_utf8(&bytes).is_err() && has_foreign_word() {
        let warning = Error::input("it is not UTF-8, and is read as Windows-1252");
        warning.help("save it as UTF-8").at(Place::from(path)).warn();
    }
    decode(bytes)
}

/// A file that states a size beyond the limit is refused unread. A pipe states none.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let failed = |cause| Error::file("read", path, cause);
    let file = File::open(path).map_err(failed)?;
    let (size, mut bytes) = (file.metadata().map_err(failed)?.len(), Vec::new());
    if size <= limit {
        bytes.try_reserve_exact(size as usize).map_err(|cause| failed(cause.into()))?;
        file.take(limit + 1).read_to_end(&mut bytes).map_err(failed)?;
    }
    if size.max(bytes.len() as u64) > limit {
        let cause = format!("it is larger than the limit of {}", byte_size(limit));
        return Err(Error::file("read", path, cause));
    }
    Ok(bytes)
}

pub fn byte_size(bytes: u64) -> String {
    let (scale, unit) = if bytes < 1 << 30 { (1 << 20, "MiB") } else { (1 << 30, "GiB") };
    format!("{} {unit}", (bytes as f64 / f64::from(scale) * 10.0).ceil() / 10.0)
}

/// The encoding that the first bytes show, and the length of its byte-order mark.
fn marked_encoding(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(bytes).or(match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, 0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

/// Decodes UTF-8 or UTF-16, and any other byte as Windows-1252. Every line then ends in `\n`.
fn decode(bytes: Vec<u8>) -> String {
    let text = match marked_encoding(&bytes) {
        Some((encoding, mark)) => {
            encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned()
        }
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
            let chunks = error.as_bytes().utf8_chunks();
            chunks.flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())]).collect()
        }),
    };
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// Like [`decode`], but a file that is not Unicode is read in the encoding that it declares.
pub fn decode_xml(bytes: Vec<u8>) -> String {
    let declared = || Encoding::for_label(xml::declared_encoding(&bytes)?.as_bytes());
    let is_legacy = |found: &&'static Encoding| found.is_ascii_compatible() && *found != UTF_8;
    match declared().filter(is_legacy).filter(|_| str::from_utf8(&bytes).is_err()) {
        Some(encoding) => decode(encoding.decode(&bytes).0.into_owned().into_bytes()),
        None => decode(bytes),
    }
}

/// A number to six significant digits.
pub fn rounded(value: f64) -> String {
    exact(format!("{value:.5e}").parse().unwrap_or(value))
}

/// The shortest text that reads back as this number.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

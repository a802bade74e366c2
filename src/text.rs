//! Text in and out: files in whatever encoding they were saved, and numbers for people.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use quick_xml::events::Event;

use crate::{Error, Result};

pub fn read(path: &Path) -> Result<String> {
    std::fs::read(path).map(decode).map_err(|cause| Error::file("read", path, cause))
}

/// Decodes UTF-8 or UTF-16, and anything else as Windows-1252. Every line then ends in `\n`.
pub fn decode(bytes: Vec<u8>) -> String {
    let marked = Encoding::for_bom(&bytes).or(match bytes[..] {
        [1..=255, 0, 1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, 0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => None,
    });
    let text = match marked {
        Some((encoding, mark)) => {
            encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned()
        }
        None => String::from_utf8(bytes)
            .unwrap_or_else(|error| WINDOWS_1252.decode(error.as_bytes()).0.into_owned()),
    };
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// Like [`decode`], but a file that is not Unicode is read in the encoding that it declares.
pub fn decode_xml(bytes: Vec<u8>) -> String {
    let declared = || {
        let Ok(Event::Decl(declaration)) =
            quick_xml::Reader::from_reader(bytes.as_slice()).read_event()
        else {
            return None;
        };
        Encoding::for_label(declaration.encoding()?.ok()?.as_bytes())
    };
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

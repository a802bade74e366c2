//! Packs an `.fmu`. The same content always gives the same bytes.

use std::io::{Cursor, Write};

use fmuloop_fmu::internal::description::ModelDescription;
use fmuloop_fmu::internal::{START_VALUES_FILE, StartValues};
use zip::result::ZipResult;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipWriter};

use super::{Platform, documentation};

/// All that goes into one FMU, apart from the binaries that it shares with others.
pub struct Package {
    pub description: ModelDescription,
    /// The model's doc comment.
    pub documentation: String,
    pub start_values: StartValues,
}

impl Package {
    pub fn to_bytes(&self, binaries: &[(Platform, Vec<u8>)]) -> Vec<u8> {
        let xml = self.description.to_xml();
        let page = documentation::page(&self.description, &self.documentation);
        let start_values = self.start_values.to_bytes();
        let mut files = vec![
            ("modelDescription.xml".to_owned(), xml.as_bytes()),
            ("documentation/index.html".to_owned(), page.as_bytes()),
        ];
        files.extend(
            start_values.as_deref().map(|bytes| (format!("resources/{START_VALUES_FILE}"), bytes)),
        );
        for (platform, binary) in binaries {
            files.push((platform.binary_path(&self.description.name), binary));
        }
        zip(&files).expect("writing to memory does not fail")
    }
}

fn zip(files: &[(String, &[u8])]) -> ZipResult<Vec<u8>> {
    let options = SimpleFileOptions::default()
        .compression_method(CompressionMethod::Deflated)
        .last_modified_time(DateTime::default())
        .unix_permissions(0o644);
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        writer.start_file(name, options)?;
        writer.write_all(content)?;
    }
    Ok(writer.finish()?.into_inner())
}

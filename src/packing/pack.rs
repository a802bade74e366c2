//! Packs an `.fmu`. The same content always gives the same bytes.

use std::io::{Cursor, Write};

use fmuloop_fmu::Entry;
use fmuloop_fmu::{START_VALUES_FILE, StartValues};
use fmuloop_standard::description::ModelDescription;
use zip::result::ZipResult;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipArchive, ZipWriter};

use super::documentation;
use crate::archive::Platform;
use crate::system::ComponentSpec;
use crate::{Error, Result};

/// All that goes into one FMU, apart from the binaries that it shares with others.
pub struct Package {
    pub description: ModelDescription,
    /// The model's doc comment.
    pub documentation: String,
    pub start_values: StartValues,
}

/// A catalogue's binaries, compressed once for all its FMUs.
pub struct Binaries {
    platforms: Vec<Platform>,
    zip: Vec<u8>,
}

impl Binaries {
    pub fn new(binaries: &[(Platform, Vec<u8>)]) -> Self {
        let files = binaries.iter().map(|(platform, binary)| (platform.folder, binary.as_slice()));
        let platforms = binaries.iter().map(|(platform, _)| *platform).collect();
        Self { platforms, zip: zip(files, None) }
    }
}

/// A component's constants, in the form that can be baked into a built-in FMU.
pub fn start_values(component: &ComponentSpec) -> StartValues {
    let mut values = StartValues::default();
    component.constants().for_each(|(variable, value)| values.push(variable.reference, value));
    values
}

impl Package {
    /// A built-in model with these values baked in.
    pub fn of(entry: &Entry, start_values: StartValues) -> Result<Self> {
        let description = entry.describe(&start_values).map_err(Error::input)?;
        Ok(Self { description, documentation: entry.documentation().to_owned(), start_values })
    }

    pub fn to_bytes(&self, binaries: &Binaries) -> Vec<u8> {
        let xml = self.description.to_xml();
        let page = documentation::page(&self.description, &self.documentation);
        let (resource, start_values) =
            (format!("resources/{START_VALUES_FILE}"), self.start_values.to_bytes());
        let mut files = vec![
            ("modelDescription.xml", xml.as_bytes()),
            ("documentation/index.html", page.as_bytes()),
        ];
        files.extend(start_values.as_deref().map(|bytes| (resource.as_str(), bytes)));
        zip(files, Some((binaries, &self.description.name)))
    }
}

/// An archive of these files, and of the binaries under this model identifier.
pub fn zip<'a>(
    files: impl IntoIterator<Item = (&'a str, &'a [u8])>,
    binaries: Option<(&Binaries, &str)>,
) -> Vec<u8> {
    let write = || -> ZipResult<Vec<u8>> {
        let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
        for (name, content) in files {
            let is_compressed = name.ends_with(".fmu");
            let method =
                if is_compressed { CompressionMethod::Stored } else { CompressionMethod::Deflated };
            let options = SimpleFileOptions::default()
                .compression_method(method)
                .last_modified_time(DateTime::default())
                .unix_permissions(0o644);
            writer.start_file(name, options)?;
            writer.write_all(content)?;
        }
        if let Some((binaries, identifier)) = binaries {
            let mut source = ZipArchive::new(Cursor::new(&binaries.zip))?;
            for (index, platform) in binaries.platforms.iter().enumerate() {
                let name = platform.binary_path(identifier);
                writer.raw_copy_file_rename(source.by_index_raw(index)?, name)?;
            }
        }
        Ok(writer.finish()?.into_inner())
    };
    write().expect("writing to memory does not fail")
}

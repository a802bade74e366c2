//! Packs an `.fmu`. The same content always gives the same bytes.

use std::io::{Cursor, Write};

use fmuloop_fmu::Entry;
use fmuloop_fmu::{START_VALUES_FILE, StartValues};
use fmuloop_standard::description::{ModelDescription, Version};
use zip::result::ZipResult;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipArchive, ZipWriter};

use super::binaries::LICENSE_FILE;
use super::{Binaries, documentation};
use crate::archive::Resources;
use crate::system::ComponentSpec;
use crate::{Error, Result, equations};

const ICON: &[u8] = include_bytes!("icon.png");
/// FMI 3.0 wants to be told where the icon lies in the FMU's own coordinates.
const ICON_PLACE: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<fmiTerminalsAndIcons fmiVersion="3.0">
  <GraphicalRepresentation><Icon x1="-100" y1="-100" x2="100" y2="100"/></GraphicalRepresentation>
</fmiTerminalsAndIcons>
"#;

/// All that goes into one FMU, apart from the binaries that it shares with others.
pub struct Package {
    pub description: ModelDescription,
    /// The model's doc comment.
    pub documentation: String,
    pub resources: Resources,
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
        let resources = Vec::from_iter(
            start_values.to_bytes().map(|bytes| (START_VALUES_FILE.to_owned(), bytes)),
        );
        Ok(Self { description, documentation: entry.documentation().to_owned(), resources })
    }

    /// Equations as text, with the component's constants baked in.
    pub fn of_equations(component: &ComponentSpec) -> Option<Result<Self>> {
        let interpreted = component.fmu.interpreted.as_ref()?;
        Some(equations::with_start_values(component, interpreted).map(
            |(description, resources)| {
                // The page would take an empty line for the end of the listing.
                let lines =
                    Vec::from_iter(interpreted.text.lines().filter(|line| !line.is_empty()));
                let documentation =
                    format!("{}\n\n```text\n{}\n```", description.description, lines.join("\n"));
                Self { description, documentation, resources }
            },
        ))
    }

    pub fn to_bytes(&self, binaries: &Binaries, version: Version) -> Vec<u8> {
        let is_fmi3 = version == Version::Fmi3;
        let xml = if is_fmi3 { self.description.to_fmi3_xml() } else { self.description.to_xml() };
        let mut dependencies = binaries.dependencies.clone();
        for (name, _) in self.resources.iter().filter(|(name, _)| name.ends_with(".fmu")) {
            dependencies += &format!(
                "\nresources/{name} may need more, and is unpacked into the folder for temporary files.\n"
            );
        }
        let arrays = is_fmi3.then(|| ModelDescription::from_xml(&xml).ok()).flatten();
        let page =
            documentation::page(arrays.as_ref().unwrap_or(&self.description), &self.documentation);
        let paths =
            Vec::from_iter(self.resources.iter().map(|(name, _)| format!("resources/{name}")));
        let mut files = vec![
            ("modelDescription.xml", xml.as_bytes()),
            ("documentation/index.html", page.as_bytes()),
            ("documentation/externalDependencies.txt", dependencies.as_bytes()),
            (LICENSE_FILE, binaries.licenses.as_bytes()),
            (if is_fmi3 { "terminalsAndIcons/icon.png" } else { "model.png" }, ICON),
        ];
        files.extend(
            is_fmi3.then_some(("terminalsAndIcons/terminalsAndIcons.xml", ICON_PLACE.as_bytes())),
        );
        files.extend(
            paths
                .iter()
                .zip(&self.resources)
                .map(|(path, (_, bytes))| (path.as_str(), bytes.as_slice())),
        );
        zip(files, Some((binaries, version, &self.description.name)))
    }
}

/// An archive of these files, and of the binaries under this model identifier.
pub fn zip<'a>(
    files: impl IntoIterator<Item = (&'a str, &'a [u8])>,
    binaries: Option<(&Binaries, Version, &str)>,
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
        if let Some((binaries, version, identifier)) = binaries {
            let mut source = ZipArchive::new(Cursor::new(&binaries.zip))?;
            for (index, platform) in binaries.platforms.iter().enumerate() {
                let name = platform.binary_path(version, identifier);
                writer.raw_copy_file_rename(source.by_index_raw(index)?, name)?;
            }
        }
        Ok(writer.finish()?.into_inner())
    };
    write().expect("writing to memory does not fail")
}

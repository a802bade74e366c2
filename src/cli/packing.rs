//! The flags for what `export` and `build` write.

use clap::Args;
use fmuloop_standard::description::Version;

use crate::{Error, Result, tools};

#[derive(Args)]
pub struct Packing {
    /// The version of FMI
    #[arg(long, value_name = "2|3", default_value = "2", value_parser = version, hide_possible_values = true)]
    fmi: Version,
    /// Keep only these inputs, and turn the others into parameters, as OpenModelica needs
    #[arg(long, value_name = "NAME,NAME...", value_delimiter = ',')]
    inputs: Option<Vec<String>>,
    /// Leave the Model Exchange interface out of the FMUs
    #[arg(long)]
    co_simulation_only: bool,
    /// Add the binary for another platform, such as win64: a library, or an FMU that was exported there
    #[arg(long, value_name = "PLATFORM=FILE")]
    binary: Vec<String>,
    /// Write C headers and the library to link, not FMUs
    #[arg(long = "c", conflicts_with_all = ["co_simulation_only", "binary", "fmi"])]
    for_c: bool,
}

fn version(text: &str) -> Result<Version> {
    match text {
        "2" | "2.0" => Ok(Version::Fmi2),
        "3" | "3.0" => Ok(Version::Fmi3),
        _ => Err(Error::input("the choices are 2 and 3")),
    }
}

impl Packing {
    pub fn request(&self) -> tools::Export {
        tools::Export {
            fmi3: self.fmi == Version::Fmi3,
            inputs: self.inputs.clone(),
            co_simulation_only: self.co_simulation_only,
            binary: self.binary.clone(),
            c: self.for_c,
        }
    }
}

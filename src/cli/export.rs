//! `fmuloop export`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::changes::Changes;
use super::packing::Packing;
use super::terminal::{create_parent, write};
use crate::archive::Platform;
use crate::error::require;
use crate::packing::{Package, start_values};
use crate::system::Timing;
use crate::{Error, Result, System, builtin};
use fmuloop_master::plan::Plan;

const SYSTEM_FILES: &str = "to export a system, give a file: -o FILE.toml or -o FILE.ssp";

#[derive(Args)]
pub struct Export {
    /// Built-in models, or one system
    #[arg(required_unless_present = "all", conflicts_with = "all", value_name = "MODEL|SYSTEM")]
    targets: Vec<PathBuf>,
    /// Export every built-in model
    #[arg(long)]
    all: bool,
    /// The folder for the FMUs, or the system's .toml or .ssp file
    #[arg(short, long, value_name = "DIR|FILE")]
    output: PathBuf,
    #[command(flatten)]
    packing: Packing,
    #[command(flatten)]
    changes: Changes,
}

impl Export {
    pub fn execute(&self) -> Result {
        let targets = if self.all {
            builtin::models().map(|entry| entry.name().into()).collect()
        } else {
            self.targets.clone()
        };
        let systems =
            targets.iter().map(|target| self.changes.open(target)).collect::<Result<Vec<_>>>()?;
        for system in &systems {
            Plan::outline(system)?.warnings.iter().for_each(Error::warn);
        }
        match self
            .output
            .extension()
            .map(|extension| extension.to_string_lossy().to_lowercase())
            .as_deref()
        {
            Some(kind @ ("toml" | "ssp")) => {
                require!(
                    systems.len() == 1,
                    "a system file holds one system, but {} were named",
                    systems.len()
                );
                match kind {
                    "ssp" => self.write_ssp(&systems[0]),
                    _ => self.write_system(&targets[0], &systems[0]),
                }
            }
            Some("ssd") => Err(Error::input("an .ssd file would lack its FMUs")
                .help("export an .ssp file, which is a zip archive of both")),
            Some("fmu") if systems.iter().any(|system| !system.is_single) => {
                Err(Error::input("a system is not exported as one FMU").help(SYSTEM_FILES))
            }
            Some("fmu") => Err(Error::input("-o names the folder for <Model>.fmu, not the file")
                .help("try `-o .`")),
            _ => {
                let packages =
                    systems.iter().map(|system| self.package(system)).collect::<Result<_>>()?;
                self.packing.write(&self.output, "fmuloop_models", packages, own_binary())
            }
        }
    }

    fn write_ssp(&self, system: &System) -> Result {
        let clock = Plan::outline(system)?.clock;
        let timing = Timing { start: clock.start, stop: clock.stop, step: clock.step };
        let binaries = self.packing.with_other_platforms(own_binary())?;
        write(&self.output, &system.to_ssp(timing, &binaries)?)
    }

    fn write_system(&self, target: &Path, system: &System) -> Result {
        system.check_files_last()?;
        // An unchanged built-in keeps its comments.
        match builtin::system(&target.to_string_lossy())
            .filter(|_| self.changes == Changes::default())
        {
            Some(text) => write(&self.output, text.as_bytes()),
            None => write(&self.output, system.to_toml_in(create_parent(&self.output)?).as_bytes()),
        }
    }

    fn package(&self, system: &System) -> Result<Package> {
        let component = &system.components[0];
        let built_in = || {
            builtin::entry_of(&component.fmu)
                .map(|entry| Package::of(entry, start_values(component)))
        };
        let Some(package) =
            Package::of_equations(component).or_else(built_in).filter(|_| system.is_single)
        else {
            let error = Error::input(format!("`{}` is not a built-in model", system.name));
            return Err(error.help(SYSTEM_FILES));
        };
        let only_values = Changes { set: self.changes.set.clone(), ..Changes::default() };
        require!(self.changes == only_values, "only --set can be baked into an FMU");
        package
    }
}

fn own_binary() -> Vec<(Platform, Vec<u8>)> {
    vec![(Platform::HOST, builtin::BINARY.to_vec())]
}

//! `fmuloop export`.

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;

use super::changes::Changes;
use super::terminal;
use crate::archive::{Origin, Package, Platform};
use crate::error::require;
use crate::{Error, Result, System, builtin};

#[derive(Args)]
pub struct Export {
    /// Built-in models, or one system
    #[arg(required_unless_present = "all", conflicts_with = "all", value_name = "MODEL|SYSTEM")]
    targets: Vec<PathBuf>,
    /// Export every built-in model
    #[arg(long)]
    all: bool,
    /// The folder for the FMUs, or the system's .toml file
    #[arg(short, long, value_name = "DIR|FILE")]
    output: PathBuf,
    /// Leave the Model Exchange interface out of the FMUs
    #[arg(long)]
    co_simulation_only: bool,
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
        systems.iter().try_for_each(System::check)?;
        match self
            .output
            .extension()
            .map(|extension| extension.to_string_lossy().to_lowercase())
            .as_deref()
        {
            Some("toml") => {
                require!(
                    systems.len() == 1,
                    "a system file holds one system, but {} were named",
                    systems.len()
                );
                self.write_system(&targets[0], &systems[0])
            }
            Some("fmu") => Err(Error::input("-o names the folder for <Model>.fmu, not the file")
                .help("try `-o .`")),
            _ => {
                let binaries = [(Platform::HOST, builtin::BINARY.to_vec())];
                let packages = systems
                    .iter()
                    .map(|system| self.package(system, &binaries))
                    .collect::<Result<Vec<_>>>()?;
                packages.iter().try_for_each(|package| {
                    write(
                        &self.output.join(format!("{}.fmu", package.description.name)),
                        &package.to_bytes(),
                    )
                })
            }
        }
    }

    fn write_system(&self, target: &Path, system: &System) -> Result {
        // An unchanged built-in keeps its comments.
        match builtin::system(&target.to_string_lossy())
            .filter(|_| self.changes == Changes::default())
        {
            Some(text) => write(&self.output, text.as_bytes()),
            None => write(&self.output, system.to_toml_in(create_parent(&self.output)?).as_bytes()),
        }
    }

    fn package<'a>(
        &self,
        system: &System,
        binaries: &'a [(Platform, Vec<u8>)],
    ) -> Result<Package<'a>> {
        let component = &system.components[0];
        let (true, Origin::Embedded(entry, _)) = (system.is_single, &component.fmu.origin) else {
            let error = Error::input(format!("`{}` is not a built-in model", system.name));
            return Err(error.help("to export a system, give a file: -o FILE.toml"));
        };
        let only_values = Changes { set: self.changes.set.clone(), ..Changes::default() };
        require!(self.changes == only_values, "only --set can be baked into an FMU");
        let start_values = component.start_values();
        let mut description = entry.describe(&start_values).map_err(Error::input)?;
        description.model_exchange.take_if(|_| self.co_simulation_only);
        Ok(Package { description, documentation: entry.documentation(), start_values, binaries })
    }
}

fn create_parent(path: &Path) -> Result<&Path> {
    let folder = path.parent().unwrap_or(Path::new(""));
    fs::create_dir_all(folder)
        .map(|()| folder)
        .map_err(|cause| Error::file("create", folder, cause))
}

/// Writes a file and says so.
pub fn write(path: &Path, content: &[u8]) -> Result {
    create_parent(path)?;
    fs::write(path, content).map_err(|cause| Error::file("write", path, cause))?;
    terminal::print(&format!("{}\n", path.display()))
}

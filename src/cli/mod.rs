//! The command line: a thin layer over the library.

mod answer;
mod build;
mod cache;
mod changes;
mod compare;
mod examples;
mod export;
mod fit;
mod guests;
mod identify;
mod info;
mod linearize;
mod list;
mod margins;
mod packing;
mod run;
mod signals;
mod study;
mod summary;
mod sweep;
mod tables;
mod terminal;
mod trim;
mod tune;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use fmuloop_master::component::fmu;

use crate::design::sweep::{Job, slurm, worker};
use crate::{Error, ErrorKind, Result, authoring};

/// Plants and controllers as FMI 2.0 and 3.0 FMUs, and a master that wires FMUs into closed loops.
#[derive(Parser)]
#[command(version, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
A TARGET is a built-in model or system by name, a .toml, .mo, .fmu, .ssp or .ssd file, or an OspSystemStructure.xml.
Exit status: 0 done, 1 the simulation or a comparison failed, 2 the input was wrong.

Try: fmuloop run house-heating-pi -o day.csv";

#[derive(Subcommand)]
enum Command {
    /// List the built-in models, systems and studies
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Write the manual's example systems, tables and programs into a folder
    Examples {
        /// The folder; files that are there already are kept
        #[arg(short, long, value_name = "DIR", default_value = "examples")]
        output: PathBuf,
    },
    /// Show a model's variables, units and capabilities, or a system's wiring
    Info {
        /// A built-in name, a .toml, .mo, .fmu, .ssp or .ssd file, a modelDescription.xml or an OspSystemStructure.xml
        target: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Report every problem that can be found without running
    Check {
        /// A built-in name, a .toml, .mo, .fmu, .ssp or .ssd file, a modelDescription.xml or an OspSystemStructure.xml
        target: PathBuf,
        #[command(flatten)]
        changes: changes::Changes,
    },
    /// Write built-in models as FMUs, or a system as a file
    Export(export::Export),
    /// Simulate a model or a system
    Run(run::Run),
    /// Measure results against a reference, and fail if they differ too much
    Compare(compare::Compare),
    /// Run a publication's cases, and set its numbers beside ours
    Study {
        /// One of the studies that `list` shows
        name: String,
        /// The folder for report.html, findings.json and one CSV per case
        #[arg(short, long, value_name = "DIR")]
        output: PathBuf,
    },
    /// Find a steady state, with inputs or parameters left free to meet wanted outputs
    Trim(trim::Trim),
    /// Give the linear model at a point, with its poles, zeros and gains
    Linearize(linearize::Linearize),
    /// Estimate parameters and start values from measured data
    Fit(fit::Fit),
    /// Fit a simple model to a step test, and give SIMC settings for it
    Identify(identify::Identify),
    /// Break a loop at an input, and give its stability margins
    Margins(margins::Margins),
    /// Run many cases, on all cores or as a Slurm job array
    Sweep(sweep::Sweep),
    /// Find the parameters that minimise a metric
    Tune(tune::Tune),
    /// Start a crate for your own models
    New {
        /// The folder to create; its name becomes the crate's
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Turn a crate's models into FMUs
    Build(build::Build),
    /// Show or clear the binaries that were compiled from FMUs' sources
    Cache {
        /// Remove them all
        #[arg(long)]
        clear: bool,
    },
    /// Print a script that completes commands and flags in a shell
    Completions {
        /// Add `source <(fmuloop completions bash)` to ~/.bashrc, or the like for another shell
        shell: clap_complete::Shell,
    },
    /// Host one isolated FMU for another fmuloop process
    #[command(hide = true)]
    FmuWorker,
    /// Run the cases of a sweep or a search for another fmuloop process
    #[command(hide = true, name = worker::COMMAND)]
    CaseWorker { job: PathBuf },
    /// Be one task of a sweep's job array
    #[command(hide = true, name = slurm::TASK_COMMAND)]
    SweepTask { job: PathBuf, folder: PathBuf, tasks: usize, workers: Option<usize> },
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    if let Ok(program) = std::env::current_exe() {
        crate::set_worker_program(program, Vec::new());
    }
    run(std::env::args_os().skip(1)).into()
}

/// Runs a command, and returns its exit status. That is for a process with no other purpose: it takes
/// over the logger, the signals and standard output, and may end the process.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    terminal::show_warnings();
    let arguments = Arguments::parse_from(["fmuloop".into()].into_iter().chain(arguments));
    let Err(error) = execute(arguments.command) else { return 0 };
    terminal::note(&format!("error: {error}\n"));
    if error.kind() == ErrorKind::Input { 2 } else { 1 }
}

fn execute(command: Command) -> Result {
    if matches!(
        command,
        Command::Run(_)
            | Command::Study { .. }
            | Command::Trim(_)
            | Command::Linearize(_)
            | Command::Fit(_)
            | Command::Identify(_)
            | Command::Margins(_)
            | Command::Sweep(_)
            | Command::SweepTask { .. }
            | Command::Tune(_)
    ) {
        signals::listen();
    }
    match command {
        Command::List { json } => terminal::print(&list::list(json)?),
        Command::Examples { output } => examples::write(&output),
        Command::Info { target, json } => info::print(&target, json),
        Command::Check { target, changes } => {
            let system = changes.open(&target)?;
            system.warn_of_flaws();
            system.check()?;
            terminal::print(&format!("{}: no errors\n", target.display()))
        }
        Command::Export(export) => export.execute(),
        Command::Run(run) => run.execute(),
        Command::Compare(compare) => compare.execute(),
        Command::Study { name, output } => study::run(&name, &output),
        Command::Trim(trim) => trim.execute(),
        Command::Linearize(linearize) => linearize.execute(),
        Command::Fit(fit) => fit.execute(),
        Command::Identify(identify) => identify.execute(),
        Command::Margins(margins) => margins.execute(),
        Command::Sweep(sweep) => sweep.execute(),
        Command::Tune(tune) => tune.execute(),
        Command::New { folder } => {
            authoring::create(&folder)?;
            let folder = folder.display();
            terminal::print(&format!(
                "Created {folder}. Next:\n  cd {folder}\n  cargo test\n  fmuloop build -o fmus\n  fmuloop run loop.toml\n"
            ))
        }
        Command::Build(build) => build.execute(),
        Command::Cache { clear } => cache::execute(clear),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "fmuloop", &mut script);
            terminal::print(&String::from_utf8_lossy(&script))
        }
        Command::CaseWorker { job } => {
            let job = Job::read(&job)?;
            // The sweep has shown the system's notes.
            if !job.system.experiment.log {
                log::set_max_level(log::LevelFilter::Warn);
            }
            guests::expect(&job.system);
            worker::serve(&job);
            Ok(())
        }
        Command::SweepTask { job, folder, tasks, workers } => {
            slurm::run_task(&job, &folder, tasks, workers)
        }
        Command::FmuWorker => fmu::serve().map_err(Error::simulation),
    }
}

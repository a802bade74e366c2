//! `fmuloop sweep`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::OnceLock;

use clap::Args;
use indicatif::{ProgressBar, ProgressFinish};

use super::answer::{Format, time};
use super::changes::Changes;
use super::terminal;
use crate::tools::{self, Design, Onlooker, Slurm};
use crate::{Data, Result};

#[derive(Args)]
#[command(
    override_usage = "fmuloop sweep <TARGET> --vary <NAME=VALUES>... --metric <VARIABLE> -o <DIR> [OPTIONS]"
)]
pub struct Sweep {
    /// A built-in model or system, or a file
    target: PathBuf,
    /// NAME=1,2,5 or NAME=LOW..HIGH:COUNT; to sample, NAME=LOW..HIGH or NAME=normal(MEAN,DEVIATION)
    #[arg(long, num_args = 1.., value_name = "NAME=VALUES", required_unless_present = "cases")]
    vary: Vec<String>,
    /// A variable whose final value goes in the table
    #[arg(long, required = true, value_name = "VARIABLE")]
    metric: Vec<String>,
    /// The folder for results.csv; the same command resumes in it
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Keep each case's recorded variables as DIR/curves/N.csv, and overlay them in the report
    #[arg(long)]
    curves: bool,
    /// Sample a Latin hypercube in place of the grid
    #[arg(long, value_name = "N", group = "design")]
    latin: Option<usize>,
    /// Sample at random in place of the grid
    #[arg(long, value_name = "N", group = "design")]
    random: Option<usize>,
    /// Take the cases from a table with a column for each variable
    #[arg(long, value_name = "FILE.csv", group = "design", conflicts_with = "vary")]
    cases: Option<PathBuf>,
    /// For --latin and --random
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Processes that run cases [default: one for each core]
    #[arg(short = 'j', long, value_name = "N")]
    workers: Option<NonZeroUsize>,
    /// Give up on a case after this long on the clock
    #[arg(long, value_name = "T")]
    timeout: Option<String>,
    /// Run as a Slurm job array, and wait for it
    #[arg(long)]
    slurm: bool,
    /// Tasks in the array
    #[arg(long, value_name = "N", default_value = "16", requires = "slurm")]
    tasks: NonZeroUsize,
    /// An option for sbatch, as in --sbatch=--time=10
    #[arg(long, value_name = "OPTION", requires = "slurm", allow_hyphen_values = true)]
    sbatch: Vec<String>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

impl Sweep {
    pub fn execute(&self) -> Result {
        let design = match (&self.cases, self.latin, self.random) {
            (Some(path), ..) => Design::Cases(Data::file(path)),
            (_, Some(count), _) => Design::Latin(count),
            (.., Some(count)) => Design::Random(count),
            _ => Design::Grid,
        };
        let sweep = tools::Sweep {
            design,
            seed: self.seed,
            curves: self.curves,
            workers: self.workers,
            timeout: time(&self.timeout),
            slurm: self.slurm.then(|| Slurm { tasks: self.tasks, sbatch: self.sbatch.clone() }),
            ..tools::Sweep::new(&self.vary, &self.metric, &self.output)
        };
        let answer = sweep.run_before(&self.changes.open(&self.target)?, &Progress::default())?;
        self.format.give(&answer)
    }
}

#[derive(Default)]
struct Progress(OnceLock<ProgressBar>);

impl Onlooker for Progress {
    fn submitted(&self, job: &str) {
        terminal::note(&format!("submitted as Slurm job {job}\n"));
    }

    fn begun(&self, cases: usize) {
        self.0.get_or_init(|| ProgressBar::new(cases as u64).with_finish(ProgressFinish::AndClear));
    }

    fn case_ended(&self) {
        self.0.get().inspect(|bar| bar.inc(1));
    }
}

//! A sweep as a Slurm job array. Each task is this program, with a share of the cases.

use std::process::{Command, Stdio};

use super::worker::Launch;
use super::{Folder, Task};
use crate::error::require;
use crate::{Error, Result};

/// Submits the array and waits for it. The journals tell what its tasks got done.
pub fn run_array(folder: &Folder, task: &Launch, count: usize, options: &[String]) -> Result {
    let mut script = String::from("exec");
    let arguments = task.arguments.iter().map(|word| word.as_os_str());
    for word in [task.program.as_os_str()].into_iter().chain(arguments) {
        let word = word.to_str().ok_or_else(|| Error::input(format!("{word:?} is not UTF-8")))?;
        script += &format!(" '{}'", word.replace('\'', r"'\''"));
    }
    let logs = folder.journals().display().to_string().replace('%', "%%");
    let submitted = Command::new("sbatch")
        .args(["--wait", "--parsable", "--job-name=fmuloop-sweep"])
        .arg(format!("--output={logs}/slurm-%A-%a.log"))
        .args(options)
        .args([format!("--array=0-{}", count - 1), format!("--wrap={script}")])
        .stderr(Stdio::inherit())
        .output()
        .map_err(|cause| {
            Error::input(format!("--slurm needs `sbatch`, which does not start: {cause}"))
        })?;
    // It prints the job's number once it has accepted the job.
    require!(!submitted.stdout.is_empty(), "`sbatch` did not accept the job array");
    Ok(())
}

/// This process's place in an array of `count` tasks.
pub fn own_task(count: usize) -> Result<Task> {
    let index = std::env::var("SLURM_ARRAY_TASK_ID").ok().and_then(|text| text.parse().ok());
    let task = index.filter(|&index| index < count).map(|index| Task { index, count });
    task.ok_or_else(|| Error::input(format!("SLURM_ARRAY_TASK_ID is not a number below {count}")))
}

/// A cluster need not confine a task to the cores that it was given.
pub fn own_cores() -> usize {
    let cores = std::env::var("SLURM_CPUS_PER_TASK").ok().and_then(|text| text.parse().ok());
    cores.unwrap_or(1)
}

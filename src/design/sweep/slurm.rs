//! A sweep as a Slurm job array. Each task is this program, with a share of the cases.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use fmuloop_master::component::fmu::Program;

use super::job::absolute;
use super::{Folder, Index, Job, Task, Venue};
use crate::{Error, Result};

/// The hidden command that is one task.
pub const TASK_COMMAND: &str = "sweep-task";

/// Submits the array, tells `announce` its number, and waits for it. The journals tell what its
/// tasks got done.
pub fn run_array(
    folder: &Folder,
    job: &Job,
    (count, workers): (usize, Option<usize>),
    options: &[String],
    announce: impl FnOnce(&str),
) -> Result {
    let (program, file) = (Program::find(), job.write(&shared_folder(folder))?);
    let mut words = vec![program.path.into_os_string()];
    words.extend(program.arguments);
    words.extend([TASK_COMMAND.into(), file.into(), absolute(&folder.path)?.into()]);
    words.extend([count].into_iter().chain(workers).map(|number| number.to_string().into()));
    let mut script = String::from("exec");
    for word in &words {
        let word = word.to_str().ok_or_else(|| Error::input(format!("{word:?} is not UTF-8")))?;
        script += &format!(" '{}'", word.replace('\'', r"'\''"));
    }
    let logs = folder.journals().display().to_string().replace('%', "%%");
    let mut sbatch = Command::new("sbatch")
        .args(["--wait", "--parsable", "--job-name=fmuloop-sweep"])
        .arg(format!("--output={logs}/slurm-%A-%a.log"))
        // These would hide the job's number.
        .args(options.iter().filter(|option| !matches!(option.as_str(), "--quiet" | "-Q")))
        .args([format!("--array=0-{}", count - 1), format!("--wrap={script}")])
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .spawn()
        .map_err(|cause| {
            Error::input(format!("--slurm needs `sbatch`, which does not start: {cause}"))
        })?;
    // It prints `NUMBER` or `NUMBER;CLUSTER` once it has accepted the job, and then waits.
    let output = BufReader::new(sbatch.stdout.take().expect("it is piped"));
    let mut lines = output.lines().map_while(std::io::Result::ok);
    let job = lines.find(|line| number_and_cluster(line).0.parse::<u64>().is_ok());
    let record = job_file(folder);
    if let Some(job) = &job {
        announce(number_and_cluster(job).0);
        if let Err(cause) = fs::write(&record, format!("{job}\n")) {
            Error::file("write", &record, cause).warn();
        }
    }
    lines.for_each(drop);
    // A failure may be that of a task, or of the waiting alone with the array still in the queue.
    if sbatch.wait().is_ok_and(|status| status.success()) {
        return Ok(());
    }
    job.map(drop).ok_or_else(|| Error::input("`sbatch` did not accept the job array"))
}

/// Refuses to run cases that the folder's last array may yet run. Without an answer from Slurm they
/// may run here, as in a folder that was copied from the cluster, but are not submitted again.
pub fn check_last_array(folder: &Folder, will_submit: bool) -> Result {
    let record = job_file(folder);
    let Ok(job) = fs::read_to_string(&record) else { return Ok(()) };
    let (number, cluster) = number_and_cluster(&job);
    match is_in_queue(number, cluster) {
        Ok(true) => {
            Err(Error::input(format!("this sweep is still in Slurm's queue as job {number}"))
                .help(format!("repeat the command when it has ended, or after `scancel {number}`")))
        }
        Err(cause) if will_submit => Err(Error::input(format!(
            "`squeue` cannot tell whether job {number} has ended: {cause}"
        ))
        .help(format!("if it has, remove {}", record.display()))),
        _ => Ok(()),
    }
}

fn is_in_queue(number: &str, cluster: Option<&str>) -> std::result::Result<bool, String> {
    let answer = Command::new("squeue")
        .args(["--noheader", "--format=%T", &format!("--jobs={number}")])
        .args(cluster.map(|name| format!("--clusters={name}")))
        .output()
        .map_err(|cause| cause.to_string())?;
    if !answer.status.success() {
        // Slurm forgets a job some minutes after its end.
        let said = String::from_utf8_lossy(&answer.stderr);
        return if said.contains("Invalid job id") { Ok(false) } else { Err(said.trim().into()) };
    }
    let states = String::from_utf8_lossy(&answer.stdout);
    Ok(states.lines().any(|state| state != "COMPLETING" && !state.starts_with("CLUSTER:")))
}

fn job_file(folder: &Folder) -> PathBuf {
    folder.journals().join("slurm-job")
}

fn number_and_cluster(line: &str) -> (&str, Option<&str>) {
    let line = line.trim();
    line.split_once(';').map_or((line, None), |(number, cluster)| (number, Some(cluster)))
}

/// What the tasks need, on the file system that they share.
pub fn shared_folder(folder: &Folder) -> PathBuf {
    folder.journals().join("for-tasks")
}

/// Runs this task's share of the sweep in `folder`.
pub fn run_task(job: &Path, folder: &Path, count: usize, workers: Option<usize>) -> Result {
    let (folder, task) = (Folder::join(folder)?.held_by_task(), own_task(count)?);
    let venue = Venue::Workers(job, workers.unwrap_or_else(own_cores));
    super::run(&folder, &Index::read(&folder)?, task, venue, || {})
}

/// This process's place in an array of `count` tasks.
fn own_task(count: usize) -> Result<Task> {
    let index = std::env::var("SLURM_ARRAY_TASK_ID").ok().and_then(|text| text.parse().ok());
    let task = index.filter(|&index| index < count).map(|index| Task { index, count });
    task.ok_or_else(|| Error::input(format!("SLURM_ARRAY_TASK_ID is not a number below {count}")))
}

/// A cluster need not confine a task to the cores that it was given.
fn own_cores() -> usize {
    let cores = std::env::var("SLURM_CPUS_PER_TASK").ok().and_then(|text| text.parse().ok());
    cores.unwrap_or(1)
}

//! A process that runs one case for each line that it is sent, and the parent's end of it.

use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::{Job, Outcome};
use crate::archive::{TempDir, scratch_folder};
use crate::design::runner::Runner;
use crate::results::standard_output;
use crate::{Error, Result};
use fmuloop_master::component::fmu::{Program, process};
use fmuloop_master::component::have_left_traces;
use fmuloop_master::interruption;

/// The hidden command that serves a job.
pub const COMMAND: &str = "case-worker";
/// Sets the worker's lines apart from whatever an FMU prints.
const MARK: &str = "\u{1}fmuloop ";
const READY: &str = "ready";

/// Answers until its input closes.
pub fn serve(job: &Job) {
    process::end_with_parent();
    let say = |line: &str| _ = standard_output::write(format!("{MARK}{line}\n").as_bytes());
    let limit = job.terms.timeout.and_then(|time| Duration::try_from_secs_f64(time).ok());
    let watchdog = limit.map(|limit| {
        let (sender, events) = mpsc::channel();
        std::thread::spawn(move || {
            while events.recv().is_ok() {
                if events.recv_timeout(limit) == Err(RecvTimeoutError::Timeout) {
                    let message = format!("it took more than {} s", limit.as_secs_f64());
                    say(&Outcome::bad("timeout", message).to_json());
                    return;
                }
            }
        });
        sender
    });
    let begin_or_end = || _ = watchdog.as_ref().map(|sender| sender.send(()));
    let mut runner = Runner::default();
    say(READY);
    for line in process::take_standard_input()
        .into_iter()
        .flat_map(BufRead::lines)
        .map_while(io::Result::ok)
    {
        begin_or_end();
        let outcome = match serde_json::from_str::<(usize, Vec<String>)>(&line) {
            Ok((case, values)) => job.run(&mut runner, case, &values),
            Err(cause) => Outcome::bad("failed", cause),
        };
        begin_or_end();
        say(&outcome.to_json());
        // A fresh worker for the next case is far cheaper than isolating its FMUs.
        if have_left_traces() {
            return;
        }
    }
}

pub struct Worker<'a> {
    /// The file of its job.
    job: &'a Path,
    process: Option<Process>,
}

impl<'a> Worker<'a> {
    pub fn new(job: &'a Path) -> Self {
        Self { job, process: None }
    }

    /// A case has crashed only if it also ends a fresh process: the first death may be the doing
    /// of an earlier case, or of the signal that is ending the whole sweep.
    pub fn run(&mut self, case: usize, values: &[String]) -> Result<Outcome> {
        let mut cause = String::new();
        for _ in 0..2 {
            interruption::check().map_err(|error| error.help("the same command resumes"))?;
            let mut process = self.process.take().map_or_else(|| Process::start(self.job), Ok)?;
            match process.ask(case, values) {
                Some(outcome) if outcome.status == "timeout" => {
                    let _ = process.child.kill();
                    return Ok(outcome);
                }
                Some(outcome) => {
                    self.process = Some(process);
                    return Ok(outcome);
                }
                None => cause = process.end(),
            }
        }
        Ok(Outcome::bad(
            "crashed",
            format!("its process ended with {cause}; --isolate names the FMU"),
        ))
    }
}

struct Process {
    child: Child,
    answers: BufReader<ChildStdout>,
    /// Holds what the worker unpacks, which it cannot remove after a crash.
    _scratch: TempDir,
}

impl Process {
    fn start(job: &Path) -> Result<Self> {
        let scratch = scratch_folder()?;
        let program = Program::find();
        let mut command = program.command();
        command.arg(COMMAND).arg(job).stdin(Stdio::piped()).stdout(Stdio::piped());
        command.env(if cfg!(windows) { "TMP" } else { "TMPDIR" }, scratch.path());
        let mut child =
            command.spawn().map_err(|cause| Error::simulation(program.cannot_start(cause)))?;
        let answers = BufReader::new(child.stdout.take().expect("it is piped"));
        let mut process = Self { child, answers, _scratch: scratch };
        match process.listen().as_deref() {
            Some(READY) => Ok(process),
            _ => Err(Error::simulation(format!("cannot start a worker: {}", process.end()))),
        }
    }

    fn ask(&mut self, case: usize, values: &[String]) -> Option<Outcome> {
        let line = format!("{}\n", serde_json::json!([case, values]));
        self.child.stdin.as_mut()?.write_all(line.as_bytes()).ok()?;
        Outcome::from_json(&self.listen()?)
    }

    fn listen(&mut self) -> Option<String> {
        let mut lines = (&mut self.answers).split(b'\n').map_while(io::Result::ok);
        lines.find_map(|line| Some(String::from_utf8_lossy(&line).split_once(MARK)?.1.to_owned()))
    }

    /// Closes its input, and says how it ended.
    fn end(&mut self) -> String {
        self.child.wait().map_or_else(|cause| cause.to_string(), |status| status.to_string())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.end();
    }
}

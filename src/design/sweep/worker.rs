//! A process that runs one case for each line that it is sent, and the parent's end of it.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::Outcome;
use crate::archive::{TempDir, scratch_folder};
use crate::design::runner::Runner;
use crate::results::standard_output;
use crate::text::exact;
use crate::{Error, Result, System};
use fmuloop_master::component::fmu::process;
use fmuloop_master::component::have_left_traces;
use fmuloop_master::interruption;

/// Sets the worker's lines apart from whatever an FMU prints.
const MARK: &str = "\u{1}fmuloop ";
/// The most warnings that one case keeps.
const MAX_WARNINGS: usize = 5;
const READY: &str = "ready";

/// A command line of this program.
pub struct Launch {
    pub program: PathBuf,
    pub arguments: Vec<OsString>,
}

impl Launch {
    /// This process's command line, with one more flag after its `command`.
    pub fn again(command: &str, flag: &str) -> Result<Self> {
        let program = std::env::current_exe().map_err(|cause| {
            Error::simulation(format!("cannot find this program's file: {cause}"))
        })?;
        let mut arguments = Vec::from_iter(std::env::args_os().skip(1));
        let command = arguments.iter().position(|word| word == command);
        arguments.insert(command.map_or(0, |index| index + 1), flag.into());
        Ok(Self { program, arguments })
    }
}

/// Answers until its input closes. `warnings_of` runs a case, and returns what it warned of.
/// `curves_of` gives the file for the curves of the case with this number, if they are kept.
pub fn serve(
    system: &System,
    names: &[String],
    metrics: &[String],
    curves_of: impl Fn(usize) -> Option<PathBuf>,
    limit: Option<Duration>,
    warnings_of: impl Fn(&mut dyn FnMut()) -> Vec<String>,
) {
    process::end_with_parent();
    let say = |line: &str| _ = standard_output::write(format!("{MARK}{line}\n").as_bytes());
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
    let mut run = |line: &str| -> Result<Vec<f64>> {
        let (case, values): (usize, Vec<String>) =
            serde_json::from_str(line).map_err(Error::input)?;
        let mut system = system.clone();
        for (name, value) in names.iter().zip(values) {
            system.set(name, value)?;
        }
        runner.final_values_keeping(&system, metrics, curves_of(case).as_deref())
    };
    say(READY);
    for line in process::take_standard_input()
        .into_iter()
        .flat_map(BufRead::lines)
        .map_while(io::Result::ok)
    {
        begin_or_end();
        let mut result = Ok(Vec::new());
        let warnings = warnings_of(&mut || result = run(&line));
        let outcome = match result {
            Ok(values) => Outcome {
                metrics: values.into_iter().map(exact).collect(),
                ..Outcome::bad("ok", warnings[..warnings.len().min(MAX_WARNINGS)].join("; "))
            },
            Err(error) => Outcome::bad("failed", error),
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
    launch: &'a Launch,
    process: Option<Process>,
}

impl<'a> Worker<'a> {
    pub fn new(launch: &'a Launch) -> Self {
        Self { launch, process: None }
    }

    /// A case has crashed only if it also ends a fresh process: the first death may be the doing
    /// of an earlier case, or of the signal that is ending the whole sweep.
    pub fn run(&mut self, case: usize, values: &[String]) -> Result<Outcome> {
        let mut cause = String::new();
        for _ in 0..2 {
            interruption::check().map_err(|error| error.help("the same command resumes"))?;
            let mut process =
                self.process.take().map_or_else(|| Process::start(self.launch), Ok)?;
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
    fn start(launch: &Launch) -> Result<Self> {
        let failure = |cause: String| Error::simulation(format!("cannot start a worker: {cause}"));
        let scratch = scratch_folder()?;
        let mut command = Command::new(&launch.program);
        command.args(&launch.arguments).stdin(Stdio::piped()).stdout(Stdio::piped());
        command.env(if cfg!(windows) { "TMP" } else { "TMPDIR" }, scratch.path());
        let mut child = command.spawn().map_err(|cause| failure(cause.to_string()))?;
        let answers = BufReader::new(child.stdout.take().expect("it is piped"));
        let mut process = Self { child, answers, _scratch: scratch };
        match process.listen().as_deref() {
            Some(READY) => Ok(process),
            _ => Err(failure(process.end())),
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

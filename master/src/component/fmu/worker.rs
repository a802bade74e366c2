//! An instance in a process of its own, so that its crash or hang is only an error.

use std::ffi::OsString;
use std::io::{self, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::Version;
use fmuloop_standard::fmi2::{self, Status};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::call::{Answer, Call, Callee, Request, freeing, instantiating};
use super::library::{Files, Unpacked};
use super::logger::Log;
use crate::scope::Scope;
use crate::text::exact;
use crate::{ErrorKind, interruption};

/// The status of the reply to an [`Opening`] whose binary is of no use.
pub const CANNOT_LOAD: Status = fmi2::DISCARD;
/// The status of a reply that only brings a message, while the call goes on.
pub const INTERIM: Status = -1;
/// The bits of a NaN that no computation gives, with which a worker fills an answer at first.
pub const UNWRITTEN: u64 = 0x7ff8_0000_f3a1_100b;
const WATCH_INTERVAL: Duration = Duration::from_millis(100);
/// How long a call may still take after Ctrl-C.
const GRACE: Duration = Duration::from_secs(1);

const SEARCH_PATH: &str = if cfg!(windows) {
    "PATH"
} else if cfg!(target_os = "macos") {
    "DYLD_LIBRARY_PATH"
} else {
    "LD_LIBRARY_PATH"
};

/// The command that starts `fmuloop`.
#[derive(Clone)]
pub struct Program {
    pub path: PathBuf,
    /// Those before its own, where it is run by an interpreter.
    pub arguments: Vec<OsString>,
}

static OWN_PROGRAM: OnceLock<Program> = OnceLock::new();

impl Program {
    /// The first to be declared stays.
    pub fn declare(self) {
        OWN_PROGRAM.get_or_init(|| self);
    }

    pub fn find() -> Self {
        OWN_PROGRAM.get().cloned().unwrap_or_else(|| Self {
            path: std::env::var_os("FMULOOP_PROGRAM").map_or("fmuloop".into(), PathBuf::from),
            arguments: Vec::new(),
        })
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.path);
        command.args(&self.arguments);
        command
    }

    pub fn cannot_start(&self, cause: io::Error) -> String {
        let hint = "put fmuloop on the PATH, or name it in FMULOOP_PROGRAM";
        format!("cannot start {} as a worker: {cause}; {hint}", self.path.display())
    }
}

/// The first message to a worker. Each later one is a [`Call`] and the sizes of its answer.
#[derive(Serialize, Deserialize)]
pub struct Opening {
    pub version: String,
    pub files: Files,
    pub name: String,
    pub request: Request,
    pub is_verbose: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Reply {
    pub status: Status,
    pub reals: Vec<f64>,
    pub wholes: Vec<i32>,
    pub text: String,
    pub values: Vec<TypedValue>,
    pub messages: Vec<(Status, String)>,
}

pub fn send(output: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    let mut frame = postcard::to_extend(message, vec![0; 4]).map_err(io::Error::other)?;
    let length = (frame.len() - 4) as u32;
    frame[..4].copy_from_slice(&length.to_le_bytes());
    output.write_all(&frame)
}

pub fn receive<T: DeserializeOwned>(input: &mut impl Read) -> io::Result<T> {
    let (mut length, mut body) = ([0; 4], Vec::new());
    input.read_exact(&mut length)?;
    input.take(u32::from_le_bytes(length).into()).read_to_end(&mut body)?;
    postcard::from_bytes(&body).map_err(io::Error::other)
}

/// Shared with the thread that enforces the time limit.
struct Watched {
    child: Child,
    busy_since: Option<Instant>,
    was_killed: bool,
}

/// How a worker is run.
#[derive(Clone)]
pub struct Terms {
    pub unpacked: Arc<Unpacked>,
    /// For each call.
    pub time_limit: Duration,
    /// Whether the system is told to look for libraries among the FMU's files.
    pub searches_its_folders: bool,
}

pub struct Worker {
    requests: Option<ChildStdin>,
    replies: BufReader<ChildStdout>,
    watched: Arc<Mutex<Watched>>,
    time_limit: Duration,
    version: Version,
    /// Dropping it ends the watching thread.
    _alive: Sender<()>,
    /// Removed here and not by the worker, which may never get to it.
    _unpacked: Arc<Unpacked>,
}

impl Worker {
    /// A failure's cause goes to `log`.
    pub fn start(
        request: &Request,
        Terms { unpacked, time_limit, searches_its_folders }: Terms,
        log: &Log,
    ) -> Result<Self, ErrorKind> {
        let program = Program::find();
        let mut command = program.command();
        command.arg("fmu-worker").stdin(Stdio::piped()).stdout(Stdio::piped());
        if searches_its_folders {
            let usual = std::env::var_os(SEARCH_PATH).filter(|paths| !paths.is_empty());
            let own = unpacked.library_folders.iter().cloned();
            let paths =
                std::env::join_paths(own.chain(usual.iter().flat_map(std::env::split_paths)));
            command.envs(paths.map(|paths| (SEARCH_PATH, paths)));
        }
        // Ctrl-C is for the master, which then ends its workers in good order.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let cannot_start = |cause| {
            log.add(fmi2::FATAL, &program.cannot_start(cause));
            ErrorKind::Input
        };
        let mut child = command.spawn().map_err(cannot_start)?;
        let (requests, replies) =
            (child.stdin.take(), BufReader::new(child.stdout.take().expect("it is piped")));
        let watched = Arc::new(Mutex::new(Watched { child, busy_since: None, was_killed: false }));
        let (alive, is_over) = mpsc::channel();
        let (shared, scope) = (Arc::clone(&watched), Scope::current());
        std::thread::spawn(move || {
            while is_over.recv_timeout(WATCH_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                let limit = if scope.enter(interruption::is_requested) {
                    GRACE.min(time_limit)
                } else {
                    time_limit
                };
                let mut watched = lock(&shared);
                if watched.busy_since.is_some_and(|since| since.elapsed() > limit) {
                    watched.was_killed |= watched.child.kill().is_ok();
                }
            }
        });

        let (version, files) = (env!("CARGO_PKG_VERSION").to_owned(), unpacked.files.clone());
        let opening = Opening {
            version,
            files,
            name: log.name().to_owned(),
            request: request.clone(),
            is_verbose: log.is_verbose,
        };
        let version = opening.files.version;
        let mut worker = Self {
            requests,
            replies,
            watched,
            time_limit,
            version,
            _alive: alive,
            _unpacked: unpacked,
        };
        match worker.exchange(&opening, |version| instantiating(version).to_owned(), log).status {
            fmi2::OK => Ok(worker),
            CANNOT_LOAD => Err(ErrorKind::Input),
            _ => Err(ErrorKind::Simulation),
        }
    }

    fn exchange(
        &mut self,
        request: &impl Serialize,
        function: impl Fn(Version) -> String,
        log: &Log,
    ) -> Reply {
        self.start_clock();
        let requests = self.requests.as_mut().ok_or(io::ErrorKind::BrokenPipe.into());
        let reply =
            requests.and_then(|requests| send(requests, request)).and_then(|()| self.listen(log));
        let reply = reply.unwrap_or_else(|_| {
            let cause = self.await_end(&function(self.version));
            log.add(fmi2::FATAL, &cause);
            Reply { status: fmi2::FATAL, ..Reply::default() }
        });
        lock(&self.watched).busy_since = None;
        reply
    }

    /// Takes messages until the reply to the call comes.
    fn listen(&mut self, log: &Log) -> io::Result<Reply> {
        loop {
            let reply: Reply = receive(&mut self.replies)?;
            reply.messages.iter().for_each(|(status, message)| log.add(*status, message));
            if reply.status != INTERIM {
                return Ok(reply);
            }
        }
    }

    fn start_clock(&self) {
        lock(&self.watched).busy_since = Some(Instant::now());
    }

    /// Closes the worker's input, waits until it is gone, and says how it went.
    fn await_end(&mut self, function: &str) -> String {
        self.requests = None;
        loop {
            let mut watched = lock(&self.watched);
            return match watched.child.try_wait() {
                Ok(None) => {
                    drop(watched);
                    std::thread::sleep(Duration::from_millis(1));
                    continue;
                }
                _ if watched.was_killed && interruption::is_requested() => {
                    format!("interrupted in {function}")
                }
                _ if watched.was_killed => {
                    format!(
                        "{function} did not return within the time limit of {} s",
                        exact(self.time_limit.as_secs_f64())
                    )
                }
                Ok(Some(status)) if status.code().is_some() => {
                    format!("the FMU ended its process in {function} ({status})")
                }
                Ok(Some(status)) => format!("the FMU crashed in {function} ({status})"),
                Err(cause) => format!("its worker was lost in {function}: {cause}"),
            };
        }
    }
}

impl Callee for Worker {
    const HAS_OWN_PROCESS: bool = true;

    fn close(&mut self, log: &Log) {
        self.start_clock();
        if self.requests.take().is_some() {
            let _ = self.listen(log);
        }
    }

    #[inline(never)]
    fn make(&mut self, call: Call, answer: Answer, log: &Log) -> Status {
        let sizes = [answer.reals.len(), answer.wholes.len(), answer.values.len()];
        let reply = self.exchange(&(call, sizes), |version| call.function(version), log);
        answer.values.iter_mut().zip(reply.values).for_each(|(slot, value)| *slot = value);
        // As in this process, a number that the FMU does not write stays as it was.
        let written =
            answer.reals.iter_mut().zip(reply.reals).filter(|it| it.1.to_bits() != UNWRITTEN);
        written.for_each(|(slot, value)| *slot = value);
        answer.wholes.iter_mut().zip(reply.wholes).for_each(|(slot, value)| *slot = value);
        if let Some(text) = answer.text {
            *text = reply.text;
        }
        reply.status
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.start_clock();
        self.await_end(freeing(self.version));
    }
}

fn lock(watched: &Mutex<Watched>) -> MutexGuard<'_, Watched> {
    watched.lock().unwrap_or_else(PoisonError::into_inner)
}

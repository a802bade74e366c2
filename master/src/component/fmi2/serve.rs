//! The worker's side: makes the calls that arrive on standard input.

use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::sync::Arc;

use fmuloop_standard::fmi2;

use super::Library;
use super::call::{Answer, Callee, OwnedCall};
use super::local::Local;
use super::logger::Log;
use super::worker::{CANNOT_LOAD, Opening, Reply, receive, send};

unsafe extern "C" {
    fn dup2(from: c_int, to: c_int) -> c_int;
}

/// Returns when the master closes the input.
pub fn serve() -> io::Result<()> {
    let (mut replies, mut requests) = (take_standard_output()?, io::stdin().lock());
    #[cfg(unix)]
    end_with_parent();
    let opening: Opening = receive(&mut requests)?;
    let log = Log::new(&opening.name, None);
    let library = match env!("CARGO_PKG_VERSION") {
        own if own != opening.version => {
            Err(format!("the worker is fmuloop {own}, not {}", opening.version))
        }
        _ => Library::open(&opening.files, None),
    };
    let library =
        library.map_err(|cause| log.add(fmi2::FATAL, &format!("cannot load its binary: {cause}")));
    let failure = if library.is_ok() { fmi2::FATAL } else { CANNOT_LOAD };
    // SAFETY: `log` was declared first, and so is dropped last.
    let local = library.ok().and_then(|library| unsafe {
        Local::new(&opening.guid, opening.files.interface, Arc::new(library), &log)
    });
    let status = if local.is_some() { fmi2::OK } else { failure };
    send(&mut replies, &Reply { status, messages: log.take(), ..Reply::default() })?;

    let Some(mut local) = local else { return Ok(()) };
    while let Ok((call, reals, wholes)) = receive::<(OwnedCall, usize, usize)>(&mut requests) {
        let mut reply =
            Reply { reals: vec![0.0; reals], wholes: vec![0; wholes], ..Reply::default() };
        reply.status = local.call(
            call,
            Answer {
                reals: &mut reply.reals,
                wholes: &mut reply.wholes,
                text: Some(&mut reply.text),
            },
        );
        local.note(reply.status);
        reply.messages = log.take();
        send(&mut replies, &reply)?;
    }
    Ok(())
}

/// Keeps standard output for the replies, and sends what the FMU prints there to standard error.
fn take_standard_output() -> io::Result<File> {
    #[cfg(unix)]
    let own = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?;
    #[cfg(windows)]
    let own = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned()?;
    // SAFETY: both descriptors are open, and nothing has been written to either.
    if unsafe { dup2(2, 1) } < 0 { Err(io::Error::last_os_error()) } else { Ok(own.into()) }
}

/// A worker that hangs would not notice its input closing.
#[cfg(unix)]
fn end_with_parent() {
    let parent = std::os::unix::process::parent_id();
    std::thread::spawn(move || {
        while std::os::unix::process::parent_id() == parent {
            std::thread::sleep(std::time::Duration::from_millis(500));
        }
        std::process::exit(1);
    });
}

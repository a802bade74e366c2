//! The worker's side: makes the calls that arrive on standard input.

use std::io;
use std::sync::{Arc, Mutex, PoisonError};

use fmuloop_standard::fmi2;

use super::call::{Answer, Callee, OwnedCall};
use super::local::Local;
use super::logger::Log;
use super::worker::{CANNOT_LOAD, INTERIM, Opening, Reply, receive, send};
use super::{Library, process};

/// Returns when the master closes the input.
pub fn serve() -> io::Result<()> {
    let (replies, mut requests) =
        (Arc::new(Mutex::new(process::take_standard_output()?)), process::take_standard_input()?);
    process::end_with_parent();
    let answer = move |reply: &Reply| {
        send(&mut *replies.lock().unwrap_or_else(PoisonError::into_inner), reply)
    };
    let opening: Opening = receive(&mut requests)?;
    // Each goes at once, so that those before a crash arrive.
    let pass_on = answer.clone();
    let forward = move |status, message: &str| {
        let messages = vec![(status, message.to_owned())];
        let _ = pass_on(&Reply { status: INTERIM, messages, ..Reply::default() });
    };
    let log = Log::forwarding(&opening.name, opening.is_verbose, Box::new(forward));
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
        Local::new(&opening.guid, opening.files.interface, Arc::new(library), None, &log)
    });
    let status = if local.is_some() { fmi2::OK } else { failure };
    answer(&Reply { status, ..Reply::default() })?;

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
        answer(&reply)?;
    }
    drop(local);
    // Tells the master that no more messages will come.
    answer(&Reply::default()).or(Ok(()))
}

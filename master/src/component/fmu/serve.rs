//! The worker's side: makes the calls that arrive on standard input.

use std::io;
use std::sync::{Arc, Mutex, PoisonError};

use fmuloop_standard::{TypedValue, fmi2};

use super::binding::{Binding, Functions};
use super::call::{Answer, Callee, OwnedCall, Request};
use super::local::Local;
use super::logger::Log;
use super::worker::{CANNOT_LOAD, INTERIM, Opening, Reply, UNWRITTEN, receive, send};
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
    let library = match library {
        Ok(library) => Arc::new(library),
        Err(cause) => {
            log.add(fmi2::FATAL, &format!("cannot load its binary: {cause}"));
            return answer(&Reply { status: CANNOT_LOAD, ..Reply::default() });
        }
    };
    let (request, pipes) = (&opening.request, (requests, answer));
    match library.functions {
        Functions::Fmi1(functions) => make_calls((library, functions), request, &log, pipes),
        Functions::Fmi2(functions) => make_calls((library, functions), request, &log, pipes),
        Functions::Fmi3(functions) => make_calls((library, functions), request, &log, pipes),
    }
}

fn make_calls(
    code: (Arc<Library>, impl Binding),
    request: &Request,
    log: &Log,
    (mut requests, answer): (impl io::Read, impl Fn(&Reply) -> io::Result<()>),
) -> io::Result<()> {
    // SAFETY: the library's own functions, and an instance that ends with this function.
    let local = unsafe { Local::new(code, request, None, log) };
    answer(&Reply {
        status: if local.is_some() { fmi2::OK } else { fmi2::FATAL },
        ..Reply::default()
    })?;
    let Some(mut local) = local else { return Ok(()) };
    while let Ok((call, [reals, wholes, values])) =
        receive::<(OwnedCall, [usize; 3])>(&mut requests)
    {
        let values = vec![TypedValue::Boolean(false); values];
        let mut reply = Reply {
            reals: vec![f64::from_bits(UNWRITTEN); reals],
            wholes: vec![0; wholes],
            values,
            ..Reply::default()
        };
        reply.status = local.call(
            call,
            Answer {
                reals: &mut reply.reals,
                wholes: &mut reply.wholes,
                text: Some(&mut reply.text),
                values: &mut reply.values,
            },
        );
        local.note(reply.status);
        answer(&reply)?;
    }
    drop(local);
    // Tells the master that no more messages will come.
    answer(&Reply::default()).or(Ok(()))
}

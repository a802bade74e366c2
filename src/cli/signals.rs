//! Ends that come from outside: Ctrl-C, SIGTERM, and an FMU that takes the process with it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};
use std::time::{Duration, Instant};

use fmuloop_master::component::fmu::crash;
use fmuloop_master::interruption;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::terminal;
use crate::archive::remove_scratch_folders;

/// How long a run may take to end in good order after SIGTERM, which a script sends only once.
const GRACE: Duration = Duration::from_secs(2);
const WATCH_INTERVAL: Duration = Duration::from_millis(20);

type Rescue = Option<Box<dyn FnOnce() + Send>>;
static RESCUE: Mutex<Rescue> = Mutex::new(None);
static LISTENING: Once = Once::new();

pub fn is_listening() -> bool {
    LISTENING.is_completed()
}

/// From now on a signal only asks for an end in good order. A second Ctrl-C, or the end of the
/// grace, ends the process at once.
pub fn listen() {
    LISTENING.call_once(|| {
        let [pressed, terminated] = [SIGINT, SIGTERM].map(|signal| {
            let has_come = Arc::new(AtomicBool::new(false));
            for flag in [Arc::clone(&has_come), interruption::flag()] {
                // Without a handler the signal ends the process, as it would any other.
                let _ = flag::register(signal, flag);
            }
            has_come
        });
        std::thread::spawn(move || watch(&pressed, &terminated));
    });
}

/// What to save if the process has to end at once.
pub fn on_abrupt_end(rescue: impl FnOnce() + Send + 'static) {
    *undisturbed() = Some(Box::new(rescue));
}

/// Holds off an abrupt end while it lives.
pub fn undisturbed() -> MutexGuard<'static, Rescue> {
    RESCUE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn watch(pressed: &AtomicBool, terminated: &AtomicBool) -> ! {
    let (mut presses, mut deadline) = (0, None);
    let (status, cause) = loop {
        std::thread::sleep(WATCH_INTERVAL);
        crash::attend(rescue);
        presses += u32::from(pressed.swap(false, Ordering::Relaxed));
        if terminated.load(Ordering::Relaxed) {
            deadline.get_or_insert_with(|| Instant::now() + GRACE);
        }
        if presses > 1 {
            break (130, "interrupted twice");
        }
        if deadline.is_some_and(|deadline| Instant::now() > deadline) {
            break (
                1,
                "terminated while a call of an FMU did not return\n  = help: --isolate with --time-limit names it",
            );
        }
    };
    rescue();
    terminal::note(&format!("error: {cause}\n"));
    signal_hook::low_level::exit(status)
}

fn rescue() {
    undisturbed().take().into_iter().for_each(|rescue| rescue());
    remove_scratch_folders();
}

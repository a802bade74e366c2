//! What an FMU shares with the process that it runs in: its standard streams, threads and stacks.

use std::ffi::c_int;
use std::fs::File;
use std::io;

/// What a main thread has on most systems, and the most that is taken for "unlimited".
const STACK_BYTES: std::ops::RangeInclusive<usize> = 8 << 20..=256 << 20;

unsafe extern "C" {
    fn dup2(from: c_int, to: c_int) -> c_int;
}

/// Returns standard output, and sends what is printed there from now on to standard error.
pub fn take_standard_output() -> io::Result<File> {
    #[cfg(unix)]
    let own = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?;
    #[cfg(windows)]
    let own = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned()?;
    flush_each_line();
    // SAFETY: both descriptors are open, and no other code closes them.
    if unsafe { dup2(2, 1) } < 0 { Err(io::Error::last_os_error()) } else { Ok(own.into()) }
}

/// C holds back what is printed into a pipe, and would lose it in a crash.
fn flush_each_line() {
    #[cfg(target_os = "linux")]
    {
        unsafe extern "C" {
            static stdout: *mut libc::FILE;
        }
        // SAFETY: the C library's own stream, to which nothing has been written.
        unsafe { libc::setvbuf(stdout, std::ptr::null_mut(), libc::_IOLBF, 0) };
    }
}

/// Returns standard input. An FMU that reads it from now on finds its end, and no worker's requests.
pub fn take_standard_input() -> io::Result<io::BufReader<File>> {
    #[cfg(unix)]
    let own = {
        use std::os::fd::{AsFd, AsRawFd};
        let (own, empty) = (io::stdin().as_fd().try_clone_to_owned()?, File::open("/dev/null")?);
        // SAFETY: both descriptors are open, and no other code closes them.
        unsafe { dup2(empty.as_raw_fd(), 0) };
        own
    };
    #[cfg(windows)]
    let own = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned()?;
    Ok(io::BufReader::new(own.into()))
}

/// For a worker, which would not notice its input closing while an FMU hangs.
pub fn end_with_parent() {
    #[cfg(unix)]
    {
        let parent = std::os::unix::process::parent_id();
        std::thread::spawn(move || {
            while std::os::unix::process::parent_id() == parent {
                std::thread::sleep(std::time::Duration::from_millis(500));
            }
            // SAFETY: it takes no pointer. `exit` would run the FMU's destructors under its feet.
            unsafe { libc::_exit(1) };
        });
    }
}

/// Threads for running FMUs. Those are tested on a main thread, and some need all of its stack.
pub fn thread_pool() -> rayon::ThreadPoolBuilder {
    let bytes = main_stack().unwrap_or(0).clamp(*STACK_BYTES.start(), *STACK_BYTES.end());
    rayon::ThreadPoolBuilder::new().stack_size(bytes)
}

#[cfg(unix)]
fn main_stack() -> Option<usize> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: a pointer to the struct that it fills.
    let is_known = unsafe { libc::getrlimit(libc::RLIMIT_STACK, &mut limit) } == 0;
    is_known.then(|| limit.rlim_cur.try_into().unwrap_or(usize::MAX))
}

#[cfg(not(unix))]
fn main_stack() -> Option<usize> {
    None
}

/// None where the system does not tell.
pub(super) fn thread_count() -> Option<usize> {
    Some(std::fs::read_dir("/proc/self/task").ok()?.count())
}

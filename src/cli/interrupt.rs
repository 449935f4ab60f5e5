//! Ctrl-C and SIGTERM, as a flag that a solve polls.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

static IS_REQUESTED: AtomicBool = AtomicBool::new(false);
/// The group of the solver that is running, or 0.
static CHILD: AtomicU32 = AtomicU32::new(0);
static HANDLER: Once = Once::new();

/// What a further Ctrl-C does while the first is unanswered.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Repeat {
    Exits,
    /// For a session that holds unsaved work.
    IsIgnored,
}

/// Clears and returns the flag that Ctrl-C sets from now on. The first call in a process decides `repeat`.
pub(crate) fn catch(repeat: Repeat) -> &'static AtomicBool {
    HANDLER.call_once(|| {
        let request = move || {
            if IS_REQUESTED.swap(true, Ordering::Relaxed) && repeat == Repeat::Exits {
                drop(ChildGuard);
                std::process::exit(INTERRUPTED);
            }
        };
        // Without a handler a signal ends the program, which is the next best thing.
        _ = ctrlc::set_handler(request);
        // A prompt that took SIGTERM for Ctrl-C could not be ended by it.
        #[cfg(unix)]
        if let Some(Ok(mut signals)) =
            (repeat == Repeat::Exits).then(|| signal_hook::iterator::Signals::new([signal_hook::consts::SIGTERM]))
        {
            _ = std::thread::Builder::new().spawn(move || signals.forever().for_each(|_| request()));
        }
    });
    IS_REQUESTED.store(false, Ordering::Relaxed);
    &IS_REQUESTED
}

/// Ends what is left of a solver's group of processes when it is dropped, or when a second Ctrl-C ends proxal.
pub(crate) struct ChildGuard;

pub(crate) fn guard_child(group: u32) -> ChildGuard {
    CHILD.store(group, Ordering::Relaxed);
    ChildGuard
}

impl Drop for ChildGuard {
    fn drop(&mut self) {
        #[cfg(unix)]
        if let Some(group) = rustix::process::Pid::from_raw(CHILD.swap(0, Ordering::Relaxed) as i32) {
            _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
        }
    }
}

//! Ctrl-C and SIGTERM, as a flag that a solve polls.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::time::Instant;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level;

/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED: i32 = 130;
/// `timeout` signals a program and then its whole group, which is one request.
const ECHO_MILLISECONDS: u64 = 10;

static IS_REQUESTED: AtomicBool = AtomicBool::new(false);
static REQUESTED_AT: AtomicU64 = AtomicU64::new(0);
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
        let started = Instant::now();
        let request = move || {
            let now = started.elapsed().as_millis() as u64;
            if !IS_REQUESTED.swap(true, Ordering::Relaxed) {
                REQUESTED_AT.store(now, Ordering::Relaxed);
            } else if repeat == Repeat::Exits && now > REQUESTED_AT.load(Ordering::Relaxed) + ECHO_MILLISECONDS {
                drop(ChildGuard);
                low_level::exit(INTERRUPTED);
            }
        };
        // A prompt that took SIGTERM for Ctrl-C could not be ended by it.
        for signal in [SIGINT].into_iter().chain((repeat == Repeat::Exits).then_some(SIGTERM)) {
            // A thread that waited for the signals would take longer to start than a small model takes to solve.
            // Without a handler a signal ends the program, which is the next best thing.
            // SAFETY: the handler uses only atomics, the clock, `kill` and `_exit`, all of which a signal may call.
            _ = unsafe { low_level::register(signal, request) };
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

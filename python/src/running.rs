//! Work that runs without the GIL, stops at Ctrl-C, and fails with a Python exception.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::time::Duration;

use miette::{GraphicalReportHandler, GraphicalTheme};
use pyo3::prelude::*;

const BETWEEN_LOOKS: Duration = Duration::from_millis(50);
/// As much as a program's first thread has.
const STACK: usize = 8 << 20;

/// Only Python's main thread gets signals, so one flag is enough.
static INTERRUPT: AtomicBool = AtomicBool::new(false);

pub type Flag = Option<&'static AtomicBool>;

pub fn interruptibly<T: Send>(
    python: Python<'_>,
    work: impl FnOnce(Flag) -> Result<T, proxal::Error> + Send,
) -> PyResult<T> {
    let threading = python.import("threading")?;
    if !threading.call_method0("current_thread")?.is(threading.call_method0("main_thread")?) {
        return python.detach(|| work(None)).map_err(|error| exception(python, &error));
    }
    INTERRUPT.store(false, Ordering::Relaxed);
    let done = python.detach(|| {
        std::thread::scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            let worker = std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, move || {
                let _until_done: mpsc::Sender<()> = sender;
                work(Some(&INTERRUPT))
            })?;
            while receiver.recv_timeout(BETWEEN_LOOKS) == Err(mpsc::RecvTimeoutError::Timeout) {
                Python::attach(|python| python.check_signals())
                    .inspect_err(|_| INTERRUPT.store(true, Ordering::Relaxed))?;
            }
            PyResult::Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    })?;
    done.map_err(|error| exception(python, &error))
}

pub fn exception(python: Python<'_>, error: &proxal::Error) -> PyErr {
    let handler =
        GraphicalReportHandler::new_themed(GraphicalTheme::none()).with_wrap_lines(false).with_context_lines(1);
    let mut shown = String::new();
    _ = handler.render_report(&mut shown, error);
    // The first line repeats the message.
    let text = format!("{error}\n{}", shown.split_once('\n').map_or("", |(_, rest)| rest));
    let arguments = (text.trim_end(), error.message(), error.file(), error.line(), error.column());
    let made = python.import("proxal._errors").and_then(|module| module.call_method1("ProxalError", arguments));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

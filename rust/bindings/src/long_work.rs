//! Work that may run long enough for a user to press Ctrl-C.

use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use lifeband_core::cancel::Cancel;
use lifeband_core::parallel::{STACK, join, threads_with_room, try_spawn};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;

use crate::convert::{check_room_for, to_python};

const POLL: Duration = Duration::from_millis(50);
/// The stack that any thread of the host may be taken to have free.
const SPARE_STACK: usize = 256 << 10;

/// As `convert::detached`, but on a thread of its own, while the calling thread, which alone can
/// see signals, watches for them. If no thread can start, the work runs here to its end.
pub fn interruptible<T: Send>(
    py: Python<'_>,
    rows: usize,
    work: impl FnOnce(&Cancel) -> lifeband_core::Result<T> + Send,
) -> PyResult<T> {
    interruptible_with_stack(py, rows, 0, work)
}

/// The same for work whose recursion may take `stack` bytes.
pub fn interruptible_with_stack<T: Send>(
    py: Python<'_>,
    rows: usize,
    stack: usize,
    work: impl FnOnce(&Cancel) -> lifeband_core::Result<T> + Send,
) -> PyResult<T> {
    // A thread that fails to start drops what it was given, so the work is only lent to it.
    let (cancel, work) = (Cancel::default(), Mutex::new(Some(work)));
    let run = &|| {
        let work = work.lock().ok().and_then(|mut work| work.take());
        check_room_for(rows)?;
        work.expect("only one thread runs the work")(&cancel)
    };
    py.detach(|| {
        thread::scope(|scope| {
            let (running, finished) = channel::<()>();
            let work = move || {
                let _running = running;
                run()
            };
            let has_room = threads_with_room(1, STACK + stack) == 1;
            let started = has_room.then(|| try_spawn(scope, STACK + stack, work));
            let Some(worker) = started.flatten() else {
                if stack > SPARE_STACK {
                    return Err(PyMemoryError::new_err(
                        "lifeband could not start the thread that so large a structure needs; \
                         raise the process's limit on threads or on memory",
                    ));
                }
                return run().map_err(to_python);
            };
            while finished.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                Python::attach(|py| py.check_signals()).inspect_err(|_| cancel.request())?;
            }
            join(worker).map_err(to_python)
        })
    })
}

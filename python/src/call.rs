//! Runs the engine's work on a helper thread, while the calling thread answers to Python.
//!
//! Python handles signals on its main thread alone, and some of its objects are tied to the thread
//! that made them. So all Python code runs on the caller, and the engine never needs the GIL.

use crate::error::{exception, sentence};
use kwalk::{Error, ErrorKind, Notice, Observer, Progress, Result};
use parking_lot::{Mutex, RwLock};
use pyo3::prelude::*;
use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// What a program's main thread usually has.
const STACK_BYTES: usize = 8 << 20;

/// A Python object with the methods `notice(message, is_warning)` and `progress(stage, done, total)`.
pub type Listener = Py<PyAny>;

type Errand = Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>;

/// What passes between one call's work and its caller.
#[derive(Default)]
struct Call {
    cancelled: AtomicBool,
    progress: Mutex<Option<Progress>>,
    notices: Mutex<Vec<Notice>>,
}

thread_local! {
    /// The call that this thread is making. The engine's workers make none.
    static OWN_CALL: RefCell<Option<Arc<Call>>> = const { RefCell::new(None) };
}

/// A graph's observer. It tells calls apart, so that cancelling one leaves those of other threads alone.
#[derive(Default)]
pub struct Calls {
    /// The call that has the graph's turn, and so the workers.
    served: RwLock<Arc<Call>>,
}

/// The work's way back to the calling thread.
#[derive(Clone)]
pub struct Caller {
    errands: Sender<Errand>,
    call: Arc<Call>,
}

impl Observer for Calls {
    fn progress(&self, progress: Progress) {
        self.with_call(|call| call.progress.try_lock().map(|mut latest| *latest = Some(progress)));
    }

    fn notice(&self, notice: &Notice) {
        self.with_call(|call| call.notices.lock().push(notice.clone()));
    }

    fn is_cancelled(&self) -> bool {
        self.with_call(|call| call.cancelled.load(Relaxed))
    }

    fn turn_began(&self) {
        *self.served.write() = OWN_CALL.with_borrow(Clone::clone).unwrap_or_default();
        kwalk_cli::release_code();
    }
}

impl Calls {
    /// Runs `work` without the GIL. An exception from a signal or from `listener` cancels it.
    pub fn run<R: Send>(
        &self,
        py: Python<'_>,
        listener: &Listener,
        work: impl FnOnce(&Caller) -> Result<R> + Send,
    ) -> PyResult<R> {
        let call = Arc::new(Call::default());
        let (sender, errands) = mpsc::channel();
        let caller = Caller { errands: sender, call: call.clone() };
        let outcome = py.detach(|| {
            std::thread::scope(|scope| {
                let helper = (std::thread::Builder::new().name("kwalk-call".into()))
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, move || caller.call.make(|| work(&caller)))?;
                let attended = call.attend(errands, listener);
                call.cancelled.fetch_or(attended.is_err(), Relaxed);
                let outcome =
                    helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                attended.map(|()| outcome)
            })
        })?;
        call.tell(py, listener)?;
        outcome.map_err(exception)
    }

    /// Runs short `work` on this thread, which Python need not know.
    pub fn run_unattended<R>(&self, work: impl FnOnce() -> R) -> R {
        Arc::<Call>::default().make(work)
    }

    fn with_call<R>(&self, use_call: impl FnOnce(&Call) -> R) -> R {
        OWN_CALL.with_borrow(|own| match own {
            Some(call) => use_call(call),
            None => use_call(&self.served.read()),
        })
    }
}

impl Call {
    /// Runs `work` on this thread, as this call.
    fn make<R>(self: &Arc<Self>, work: impl FnOnce() -> R) -> R {
        let outer = OWN_CALL.replace(Some(self.clone()));
        let outcome = work();
        OWN_CALL.set(outer);
        outcome
    }

    /// Serves the work until it has dropped its last [`Caller`].
    fn attend(&self, errands: Receiver<Errand>, listener: &Listener) -> PyResult<()> {
        let mut due = Instant::now() + POLL_INTERVAL;
        loop {
            match errands.recv_timeout(due.saturating_duration_since(Instant::now())) {
                Ok(errand) => Python::attach(errand)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
            if Instant::now() >= due {
                Python::attach(|py| py.check_signals().and_then(|()| self.tell(py, listener)))?;
                due = Instant::now() + POLL_INTERVAL;
            }
        }
    }

    fn tell(&self, py: Python<'_>, listener: &Listener) -> PyResult<()> {
        let notices = std::mem::take(&mut *self.notices.lock());
        for Notice { message, remedy, is_warning, .. } in notices {
            let text = sentence(&message, remedy.as_ref());
            listener.call_method1(py, "notice", (text, is_warning))?;
        }
        let progress = self.progress.lock().take();
        if let Some(Progress { stage, done, total, .. }) = progress {
            listener.call_method1(py, "progress", (stage, done, total))?;
        }
        Ok(())
    }
}

impl Caller {
    /// Has the calling thread run `errand`. If that raises, the call ends with the exception.
    pub fn ask<R: Send + 'static>(
        &self,
        errand: impl FnOnce(Python<'_>) -> PyResult<R> + Send + 'static,
    ) -> Result<R> {
        let (reply, answer) = mpsc::channel();
        let errand: Errand = Box::new(move |py| errand(py).map(|value| drop(reply.send(value))));
        self.errands.send(errand).ok().and_then(|()| answer.recv().ok()).ok_or_else(cancelled)
    }

    /// Ends the call with `error`, from where it cannot be returned.
    pub fn fail(&self, error: Error) {
        self.call.cancelled.store(true, Relaxed);
        let _ = self.ask::<()>(|_| Err(exception(error)));
    }

    /// Tells the user something.
    pub fn tell(&self, notice: Notice) {
        self.call.notices.lock().push(notice);
    }
}

fn cancelled() -> Error {
    Error::new(ErrorKind::Cancelled, "cancelled")
}

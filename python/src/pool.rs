//! Running native work on other threads, while the calling thread answers for Python.
//!
//! The caller waits without the GIL. It wakes to look for signals, which only the main thread can
//! do, and to run the user's callables, which so keep their thread-local state.
//!
//! Each call has a thread pool to itself, so a callable may start another solve while its own waits.
//! rayon's global pool is never used, since its threads would be missing after a `fork`.

use std::cell::{Cell, OnceCell};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel, sync_channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use krylos::{Error, ErrorKind, Result, memory};
use pyo3::exceptions::{PyMemoryError, PyRuntimeError};
use pyo3::prelude::*;

use crate::convert::exception;
use crate::interrupt::{Interrupt, Uses};
use crate::shutdown;

pub(crate) const SIGNAL_INTERVAL: Duration = Duration::from_millis(20);
/// A message is polled for this long, which is about what it costs to sleep and be woken.
const POLLING: Duration = Duration::from_micros(50);
const MAX_IDLE_POOLS: usize = 8;
/// A thread whose stack only just fits aborts the process as it starts.
const THREAD_BYTES: u64 = 4 << 20;
/// Under a cap there is one thread for this much. The C library reserves 64 MiB for each, and one that gets
/// none at its start takes it later, from what a check has promised to another.
const BYTES_PER_CAPPED_THREAD: u64 = 256 << 20;

/// Locked only under the GIL, so that no `fork` finds it locked.
static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

thread_local! {
    /// On a pool's thread, the way to the thread that waits for that pool.
    static CALLER: OnceCell<Sender<Message>> = const { OnceCell::new() };
    /// On a calling thread, the size of the pools that it wants; 0 for the usual one.
    static WANTED: Cell<usize> = const { Cell::new(0) };
}

/// Sets the number of threads for this thread's calls, and returns the number before. 0 is the usual one.
#[pyfunction]
pub(crate) fn set_threads(count: usize) -> usize {
    WANTED.replace(count)
}

type Call = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;

enum Message {
    Call(Call),
    Done,
}

/// Says that the work is over, even if it panics.
struct Completion<'p>(&'p Sender<Message>);

impl Drop for Completion<'_> {
    fn drop(&mut self) {
        _ = self.0.send(Message::Done);
    }
}

struct Pool {
    threads: rayon::ThreadPool,
    sender: Sender<Message>,
    messages: Receiver<Message>,
    process: u32,
    wanted: usize,
    /// Whether a cap on memory has cost it threads, so that it is not kept.
    is_reduced: bool,
}

fn idle(_: Python) -> MutexGuard<'static, Vec<Pool>> {
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pool {
    fn take(py: Python) -> PyResult<Self> {
        let (process, wanted) = (std::process::id(), WANTED.get());
        {
            let mut idle = idle(py);
            // Their threads stayed in the parent, perhaps holding locks that dropping them would take.
            (idle.extract_if(.., |pool| pool.process != process)).for_each(std::mem::forget);
            if let Some(at) = idle.iter().rposition(|pool| pool.wanted == wanted) {
                return Ok(idle.remove(at));
            }
        }
        memory::ensure_memory(THREAD_BYTES, "a pool of threads").map_err(exception)?;
        let (sender, messages) = channel();
        let caller = sender.clone();
        let reduced = reduced_threads(wanted);
        let threads = rayon::ThreadPoolBuilder::new()
            .num_threads(reduced.unwrap_or(wanted))
            .thread_name(|index| format!("krylos-{index}"))
            .start_handler(move |_| CALLER.with(|cell| _ = cell.set(caller.clone())))
            .build()
            .map_err(|cause| match memory::is_capped() {
                true => PyMemoryError::new_err(format!("no memory is left for threads: {cause}")),
                false => PyRuntimeError::new_err(format!("cannot start threads: {cause}")),
            })?;
        // A thread reserves address space as it starts, which the checks of memory must see.
        threads.broadcast(|_| ());
        Ok(Self {
            threads,
            sender,
            messages,
            process,
            wanted,
            is_reduced: reduced.is_some(),
        })
    }

    /// Runs `work`, and returns the first exception that Python raised meanwhile.
    fn serve(mut self, interrupts: &[Interrupt], work: Work) -> (Self, PyResult<()>) {
        let (mut outcome, mut uses) = (Ok(()), Uses::of(interrupts));
        // Owned by the loop, so that a panic there hangs up on the work instead of leaving it waiting.
        let messages = self.messages;
        self.messages = self.threads.in_place_scope(|scope| {
            scope.spawn(|_| {
                let _completion = Completion(&self.sender);
                work();
            });
            loop {
                let call = match poll(&messages).map_or_else(|| wait(&messages), Some) {
                    Some(Message::Done) => return messages,
                    Some(Message::Call(call)) => call,
                    None => Box::new(|py: Python| py.check_signals()),
                };
                if outcome.is_ok() {
                    outcome = shutdown::attach(call);
                }
                if outcome.is_err() {
                    uses.interrupt();
                }
            }
        });
        (self, outcome)
    }
}

/// The number of threads that a cap on memory leaves room for, if that is fewer than are wanted.
fn reduced_threads(wanted: usize) -> Option<usize> {
    let most = memory::is_capped().then(memory::available_memory)? / BYTES_PER_CAPPED_THREAD;
    let given = std::env::var("RAYON_NUM_THREADS")
        .ok()
        .and_then(|count| count.parse().ok());
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let mut asked = [wanted].into_iter().chain(given);
    let count = asked.find(|&count| count > 0).unwrap_or_else(cores);
    Some(most.max(1) as usize).filter(|&most| most < count)
}

fn poll<V>(receiver: &Receiver<V>) -> Option<V> {
    let began = Instant::now();
    while began.elapsed() < POLLING {
        if let Ok(value) = receiver.try_recv() {
            return Some(value);
        }
        std::hint::spin_loop();
    }
    None
}

fn wait(messages: &Receiver<Message>) -> Option<Message> {
    match messages.recv_timeout(SIGNAL_INTERVAL) {
        Ok(message) => Some(message),
        Err(RecvTimeoutError::Timeout) => None,
        Err(RecvTimeoutError::Disconnected) => Some(Message::Done),
    }
}

type Work<'w> = &'w mut (dyn FnMut() + Send);

/// Runs `work` without the GIL. An exception from a signal or a callable sets the `interrupts`, and
/// is raised once the work has ended.
pub(crate) fn run<V: Send>(
    py: Python,
    interrupts: &[Interrupt],
    work: impl FnOnce() -> Result<V> + Send,
) -> PyResult<V> {
    let (mut work, mut outcome) = (Some(work), None);
    run_erased(py, interrupts, &mut || {
        outcome = work.take().map(|work| work());
    })?;
    outcome.expect("the work has run").map_err(exception)
}

fn run_erased(py: Python, interrupts: &[Interrupt], work: Work) -> PyResult<()> {
    let pool = Pool::take(py)?;
    let (pool, outcome) = py.detach(|| pool.serve(interrupts, work));
    let mut idle = idle(py);
    if !pool.is_reduced {
        idle.push(pool);
    }
    if idle.len() > MAX_IDLE_POOLS {
        idle.remove(0);
    }
    outcome
}

/// From within [`run`], has the calling thread do `task` with the GIL.
pub(crate) fn ask<V: Send + 'static>(
    task: impl FnOnce(Python) -> PyResult<V> + Send + 'static,
) -> Result<V> {
    let (reply, answer) = sync_channel(1);
    let call: Call = Box::new(move |py| task(py).map(|value| _ = reply.send(value)));
    CALLER.with(|caller| _ = caller.get().map(|caller| caller.send(Message::Call(call))));
    poll(&answer)
        .or_else(|| answer.recv().ok())
        .ok_or_else(|| Error::new(ErrorKind::External, "a Python callable failed"))
}

//! Threads that live for one call. A standing pool would reach a forked child without its threads,
//! and the child would hang.

use std::ops::Range;
use std::sync::Mutex;
use std::thread::{self, Scope, ScopedJoinHandle};

use crate::memory::check_room;

/// Below this many rows, starting a thread costs more than it saves.
const SMALL: usize = 1 << 16;
/// The stack of a thread that does not recurse deeply.
pub const STACK: usize = 1 << 20;
/// The address space that glibc takes to set up a thread's heap. A thread that starts without it
/// can abort the process at its first allocation.
const THREAD_HEAP: usize = 128 << 20;

/// How many threads this process may usefully run, given its CPU affinity and its cgroup's quota.
pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// How many threads a pass over `rows` rows should use.
pub fn threads_for(rows: usize) -> usize {
    if rows < SMALL {
        return 1;
    }
    cores().min(2 * rows / SMALL)
}

/// `0..rows` cut into `parts` ranges of nearly one length.
pub fn ranges(rows: usize, parts: usize) -> impl Iterator<Item = Range<usize>> {
    (0..parts).map(move |part| rows * part / parts..rows * (part + 1) / parts)
}

/// Cuts the first `length` items off `rest`.
pub fn split_off<'a, T>(rest: &mut &'a mut [T], length: usize) -> &'a mut [T] {
    let (first, others) = std::mem::take(rest).split_at_mut(length);
    *rest = others;
    first
}

/// How many of the `wanted` threads there is memory to start.
pub fn threads_with_room(mut wanted: usize, stack: usize) -> usize {
    while wanted > 0 && check_room(wanted * (stack + THREAD_HEAP)).is_err() {
        wanted /= 2;
    }
    wanted
}

/// Starts a thread, or gives `None` at the process's limit on threads.
pub fn try_spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    stack: usize,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Option<ScopedJoinHandle<'scope, T>> {
    let builder = thread::Builder::new().stack_size(stack);
    builder.spawn_scoped(scope, work).ok()
}

/// Waits for a thread's result, and passes on its panic.
pub fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// The result of `work` on each job, in order, from up to `threads` threads. They take jobs as they
/// come free, so a slow core holds nobody up, and the calling thread does all if no other starts.
pub fn map_on_threads<Job, T: Send>(
    threads: usize,
    jobs: impl IntoIterator<Item = Job, IntoIter: Send>,
    work: impl Fn(Job) -> T + Sync,
) -> Vec<T> {
    if threads < 2 {
        return jobs.into_iter().map(work).collect();
    }
    let jobs = Mutex::new(jobs.into_iter().enumerate());
    let take_jobs = || {
        let taken = std::iter::from_fn(|| jobs.lock().ok()?.next());
        Vec::from_iter(taken.map(|(place, job)| (place, work(job))))
    };
    let helpers = threads_with_room(threads - 1, STACK);
    let mut done = thread::scope(|scope| {
        let others = Vec::from_iter((0..helpers).map_while(|_| try_spawn(scope, STACK, take_jobs)));
        let mut done = take_jobs();
        done.extend(others.into_iter().flat_map(join));
        done
    });
    done.sort_by_key(|&(place, _)| place);
    done.into_iter().map(|(_, result)| result).collect()
}

/// The results of two jobs, done at once if `rows` are many. Work that is always cut in two rounds
/// alike on every machine.
pub fn map_pair<Job: Send, T: Send>(
    rows: usize,
    jobs: [Job; 2],
    work: impl Fn(Job) -> T + Sync,
) -> [T; 2] {
    let mut results = map_on_threads(threads_for(rows).min(2), jobs, work).into_iter();
    std::array::from_fn(|_| results.next().expect("two jobs give two results"))
}

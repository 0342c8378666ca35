//! The process's one pool of threads, which help their callers with lists of jobs.
//!
//! Every routine reaches the pool through a [`Workers`], and nothing else starts a thread.
//!
//! - A caller with `threads = n` gives each list to at most `n - 1` helpers, however large the pool
//!   is. With `threads = 1` it never touches the pool.
//! - The pool has as many helpers as its most demanding user may ask for, and ends with its last
//!   user. Rayon cannot resize a pool, so a change of size replaces the helpers, and the old ones
//!   end once they have finished the lists that they were given.
//! - A forked process inherits the pool but none of its threads, so it starts new ones. As with any
//!   lock, the fork must not come while another thread is inside a routine.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

use crate::error::{Error, Result};

/// How long an idle helper stays awake: longer than most pauses between a chain's routines. A
/// routine can be over in little more time than a sleeping core takes to wake.
const AWAKE_FOR: Duration = Duration::from_millis(4);

/// All routines share the pool, so that each finds the helpers still awake from the one before.
static POOL: Mutex<Pool> = Mutex::new(Pool { demands: Vec::new(), helpers: None, process_id: 0 });

thread_local! {
    /// Whether this helper will look for more work without being woken.
    static IS_AWAKE: Cell<bool> = const { Cell::new(false) };
    /// Whether this caller leaves all its jobs to the helpers.
    static IS_BACKGROUND: Cell<bool> = const { Cell::new(false) };
}

/// From now on, this thread leaves its jobs to the helpers, for when they have no other work.
/// A routine with `threads = 1` has no helpers, and still runs on this thread.
pub fn run_in_background() {
    IS_BACKGROUND.set(true);
}

/// How many threads this process can run at once.
pub fn available_threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

struct Pool {
    /// How many helpers each living [`Workers`] may use.
    demands: Vec<usize>,
    helpers: Option<Arc<ThreadPool>>,
    /// The process in which `helpers` run.
    process_id: u32,
}

impl Pool {
    /// Locks the pool, and first lets go of any helpers that a fork has left behind.
    fn lock() -> MutexGuard<'static, Self> {
        let mut pool = POOL.lock().unwrap_or_else(PoisonError::into_inner);
        let process_id = std::process::id();
        if pool.process_id != process_id {
            // Dropping them would take locks that their vanished threads may hold.
            std::mem::forget(pool.helpers.take());
            pool.process_id = process_id;
        }
        pool
    }

    fn largest_demand(&self) -> usize {
        self.demands.iter().copied().max().unwrap_or(0)
    }

    fn add_user(&mut self, demand: usize) {
        self.demands.push(demand);
        self.dismiss_helpers_if_resized();
    }

    fn remove_user(&mut self, demand: usize) {
        if let Some(position) = self.demands.iter().position(|&other| other == demand) {
            self.demands.swap_remove(position);
        }
        self.dismiss_helpers_if_resized();
    }

    fn dismiss_helpers_if_resized(&mut self) {
        let size = self.largest_demand();
        self.helpers.take_if(|helpers| helpers.current_num_threads() != size);
    }

    /// Returns the helpers, and starts them if there are none. The pool must have a user.
    fn running_helpers(&mut self) -> Result<Arc<ThreadPool>> {
        if let Some(helpers) = &self.helpers {
            return Ok(Arc::clone(helpers));
        }
        let helpers = ThreadPoolBuilder::new()
            .num_threads(self.largest_demand())
            .build()
            .map_err(|error| Error(format!("cannot start threads: {error}")))?;
        Ok(Arc::clone(self.helpers.insert(Arc::new(helpers))))
    }
}

/// A routine's claim on the pool: its caller, and up to a fixed number of helpers.
pub(crate) struct Workers {
    max_helpers: usize,
}

impl Workers {
    /// `threads` counts the caller.
    pub fn new(threads: usize) -> Result<Self> {
        if threads <= 1 {
            return Ok(Self { max_helpers: 0 });
        }
        let workers = Self { max_helpers: threads - 1 };
        Pool::lock().add_user(workers.max_helpers);
        // Starting the helpers now lets a failure be reported.
        Pool::lock().running_helpers()?;
        Ok(workers)
    }

    /// Calls `work` with each job's index and the job.
    ///
    /// Results come back in order, so sums over them do not depend on the number of threads.
    pub fn map<Job: Send, Output: Send>(
        &self,
        jobs: Vec<Job>,
        work: impl Fn(usize, Job) -> Output + Sync,
    ) -> Vec<Output> {
        let Some(pool) = self.pool() else {
            return jobs.into_iter().enumerate().map(|(index, job)| work(index, job)).collect();
        };
        let job_count = jobs.len();
        let mut outputs: Vec<Option<Output>> = jobs.iter().map(|_| None).collect();
        let queue = Mutex::new(jobs.into_iter().zip(&mut outputs).enumerate());
        let take_job = || queue.lock().ok()?.next();
        let do_next_job = || {
            let Some((index, (job, output))) = take_job() else { return false };
            *output = Some(work(index, job));
            true
        };
        if IS_BACKGROUND.get() {
            leave_to_helpers(&pool, self.max_helpers.min(job_count), do_next_job);
        } else {
            let helpers = self.max_helpers.min(job_count.saturating_sub(1));
            work_with_helpers(&pool, helpers, do_next_job);
        }
        drop(queue);
        outputs.into_iter().flatten().collect()
    }

    /// `None` if the caller works alone. It also does so if helpers cannot be started again after a
    /// fork or a change of size, which costs time but changes no result.
    fn pool(&self) -> Option<Arc<ThreadPool>> {
        if self.max_helpers == 0 {
            return None;
        }
        Pool::lock().running_helpers().ok()
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        if self.max_helpers > 0 {
            Pool::lock().remove_user(self.max_helpers);
        }
    }
}

/// The caller starts at once, and helpers join as they come free. `do_next_job` returns false once
/// no job is left.
fn work_with_helpers(pool: &ThreadPool, helpers: usize, do_next_job: impl Fn() -> bool + Sync) {
    let busy_helpers = AtomicUsize::new(helpers);
    pool.in_place_scope(|scope| {
        for _ in 0..helpers {
            scope.spawn(|_| {
                work_then_linger(|| while do_next_job() {});
                busy_helpers.fetch_sub(1, Ordering::Relaxed);
            });
        }
        while do_next_job() {}
        // The scope's wait would put the caller to sleep.
        let idle_since = Instant::now();
        while busy_helpers.load(Ordering::Relaxed) > 0 && idle_since.elapsed() < AWAKE_FOR {
            std::thread::yield_now();
        }
    });
}

/// The caller sleeps while helpers do its jobs. After each job, they first serve any other caller.
fn leave_to_helpers(pool: &ThreadPool, helpers: usize, do_next_job: impl Fn() -> bool + Sync) {
    let work_between_other_callers = || {
        while do_next_job() {
            rayon::yield_now();
        }
    };
    pool.in_place_scope(|scope| {
        for _ in 0..helpers {
            scope.spawn(|_| work_then_linger(work_between_other_callers));
        }
    });
}

/// Runs `work` on this helper, which then stays awake for a while.
fn work_then_linger(work: impl FnOnce()) {
    let was_awake = IS_AWAKE.replace(true);
    work();
    IS_AWAKE.set(was_awake);
    if !was_awake {
        // On a helper, this spawns into the helper's pool rather than rayon's global one.
        rayon::spawn(linger);
    }
}

/// Keeps a helper looking for work, while it gives way to any other thread.
fn linger() {
    let was_awake = IS_AWAKE.replace(true);
    if was_awake {
        return;
    }
    let mut idle_since = Instant::now();
    while idle_since.elapsed() < AWAKE_FOR {
        match rayon::yield_now() {
            Some(Yield::Executed) => idle_since = Instant::now(),
            _ => std::thread::yield_now(),
        }
    }
    IS_AWAKE.set(false);
}

#[cfg(test)]
mod tests;

//! Threads that help their caller with a list of jobs.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

use crate::error::{Error, Result};

/// Longer than most pauses between a chain's kernels. A kernel can be over in little more time than
/// a sleeping core takes to wake.
const AWAKE_FOR: Duration = Duration::from_millis(4);

/// Kernels with as many threads share a pool, so that each finds the helpers still awake.
static POOLS: Mutex<Vec<Weak<ThreadPool>>> = Mutex::new(Vec::new());

thread_local! {
    /// Of a helper: that it will look for more work without being woken.
    static IS_AWAKE: Cell<bool> = const { Cell::new(false) };
    static IS_BACKGROUND: Cell<bool> = const { Cell::new(false) };
}

/// From now on, this thread leaves its kernels to the helpers, for when they have no other work.
pub fn run_in_background() {
    IS_BACKGROUND.set(true);
}

/// Keeps a helper looking for work, while it gives way to any other thread.
fn linger() {
    if IS_AWAKE.replace(true) {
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

/// On a helper: `work`, then a while awake.
fn help(work: impl FnOnce()) {
    let was_awake = IS_AWAKE.replace(true);
    work();
    IS_AWAKE.set(was_awake);
    if !was_awake {
        rayon::spawn(linger);
    }
}

/// The caller starts at once, and helpers join as they come free.
fn share(pool: &ThreadPool, helpers: usize, do_a_job: impl Fn() -> bool + Sync) {
    let busy = AtomicUsize::new(helpers);
    pool.in_place_scope(|scope| {
        for _ in 0..helpers {
            scope.spawn(|_| {
                help(|| while do_a_job() {});
                busy.fetch_sub(1, Ordering::Relaxed);
            });
        }
        while do_a_job() {}
        // The scope's own wait would put the caller to sleep.
        let done = Instant::now();
        while busy.load(Ordering::Relaxed) > 0 && done.elapsed() < AWAKE_FOR {
            std::thread::yield_now();
        }
    });
}

/// After each job, a helper first serves any other caller.
fn hand_over(pool: &ThreadPool, do_a_job: impl Fn() -> bool + Sync) {
    let between_others = || {
        while do_a_job() {
            rayon::yield_now();
        }
    };
    pool.in_place_scope(|scope| {
        for _ in 0..pool.current_num_threads() {
            scope.spawn(|_| help(between_others));
        }
    });
}

fn pool_of(helpers: usize) -> Result<Arc<ThreadPool>> {
    let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
    pools.retain(|pool| pool.strong_count() > 0);
    let mut living = pools.iter().filter_map(Weak::upgrade);
    if let Some(pool) = living.find(|pool| pool.current_num_threads() == helpers) {
        return Ok(pool);
    }
    let pool = ThreadPoolBuilder::new().num_threads(helpers).build();
    let pool = Arc::new(pool.map_err(|error| Error(format!("cannot start threads: {error}")))?);
    pools.push(Arc::downgrade(&pool));
    Ok(pool)
}

pub(crate) struct Workers(Option<Arc<ThreadPool>>);

impl Workers {
    /// `threads` counts the caller's.
    pub fn new(threads: usize) -> Result<Self> {
        (threads > 1).then(|| pool_of(threads - 1)).transpose().map(Self)
    }

    /// Results come back in order, so sums over them do not depend on the number of threads.
    pub fn map<Job: Send, Output: Send>(
        &self,
        jobs: Vec<Job>,
        work: impl Fn(usize, Job) -> Output + Sync,
    ) -> Vec<Output> {
        let Some(pool) = &self.0 else {
            return jobs.into_iter().enumerate().map(|(index, job)| work(index, job)).collect();
        };
        let helpers = pool.current_num_threads().min(jobs.len().saturating_sub(1));
        let mut outputs: Vec<Option<Output>> = jobs.iter().map(|_| None).collect();
        let queue = Mutex::new(jobs.into_iter().zip(&mut outputs).enumerate());
        let next = || queue.lock().ok()?.next();
        let do_a_job =
            || next().map(|(index, (job, output))| *output = Some(work(index, job))).is_some();
        if IS_BACKGROUND.get() {
            hand_over(pool, do_a_job);
        } else {
            share(pool, helpers, do_a_job);
        }
        drop(queue);
        outputs.into_iter().flatten().collect()
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn callers_side_by_side_get_their_own_results_in_order() {
        let call = |threads: usize, in_background: bool| {
            let workers = Workers::new(threads).unwrap();
            if in_background {
                run_in_background();
            }
            for length in 0..200 {
                let found = workers.map((0..length).collect(), |index, job| index * job);
                assert!(found.into_iter().eq((0..length).map(|job| job * job)));
            }
        };
        thread::scope(|scope| {
            for (threads, caller) in [1, 2, 5].into_iter().flat_map(|n| (0..4).map(move |c| (n, c)))
            {
                scope.spawn(move || call(threads, caller % 2 == 0));
            }
        });
    }

    #[test]
    fn a_background_caller_does_no_job_itself() {
        run_in_background();
        let doers = Workers::new(2).unwrap().map(vec![(); 50], |_, ()| thread::current().id());
        assert!(!doers.contains(&thread::current().id()));
    }

    #[test]
    fn a_pool_is_shared_and_ends_with_its_last_user() {
        let (first, second) = (pool_of(7).unwrap(), pool_of(7).unwrap());
        assert!(Arc::ptr_eq(&first, &second));
        let watched = Arc::downgrade(&first);
        drop((first, second));
        // Another test may be looking through the pools.
        let _pools = POOLS.lock().unwrap();
        assert!(watched.upgrade().is_none());
    }
}

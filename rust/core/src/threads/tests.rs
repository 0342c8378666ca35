//! These tests take turns with the pool. The crate's other unit tests use `threads = 1`.

use std::collections::HashSet;
use std::thread::{self, ThreadId};

use super::*;

fn take_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn pool_size() -> Option<usize> {
    Pool::lock().helpers.as_ref().map(|helpers| helpers.current_num_threads())
}

/// The threads that do a list of jobs, which are slow enough for any idle helper to join in.
fn threads_used(workers: &Workers) -> HashSet<ThreadId> {
    let thread_ids = workers.map(vec![(); 64], |_, ()| {
        thread::sleep(Duration::from_micros(500));
        thread::current().id()
    });
    thread_ids.into_iter().collect()
}

/// Runs `call` on a foreground and a background thread for each count of threads, all at once.
fn side_by_side(thread_counts: &[usize], call: impl Fn(usize, bool) + Sync) {
    let call = &call;
    thread::scope(|scope| {
        for &threads in thread_counts {
            for in_background in [false, true] {
                scope.spawn(move || {
                    if in_background {
                        run_in_background();
                    }
                    call(threads, in_background);
                });
            }
        }
    });
}

#[test]
fn callers_side_by_side_get_their_own_results_in_order() {
    let _turn = take_turn();
    side_by_side(&[1, 1, 2, 2, 5, 5], |threads, _| {
        let workers = Workers::new(threads).unwrap();
        for length in 0..200 {
            let squares = workers.map((0..length).collect(), |index, job| index * job);
            assert!(squares.into_iter().eq((0..length).map(|job| job * job)));
        }
    });
}

#[test]
fn a_caller_keeps_to_its_threads_in_a_larger_pool() {
    let _turn = take_turn();
    let _large_user = Workers::new(12).unwrap();
    side_by_side(&[1, 2, 3], |threads, in_background| {
        let mut helpers = threads_used(&Workers::new(threads).unwrap());
        let caller_worked = helpers.remove(&thread::current().id());
        assert!(helpers.len() < threads);
        if in_background {
            assert_eq!(caller_worked, threads == 1);
        }
    });
}

#[test]
fn a_caller_gets_all_its_threads_after_a_smaller_user() {
    let _turn = take_turn();
    let _small_user = Workers::new(2).unwrap();
    let started = AtomicUsize::new(0);
    let deadline = Instant::now() + Duration::from_secs(30);
    let met_the_others = Workers::new(4).unwrap().map(vec![(); 4], |_, ()| {
        started.fetch_add(1, Ordering::SeqCst);
        while started.load(Ordering::SeqCst) < 4 && Instant::now() < deadline {
            thread::yield_now();
        }
        started.load(Ordering::SeqCst) == 4
    });
    assert_eq!(met_the_others, [true; 4]);
}

#[test]
fn one_thread_starts_no_pool() {
    let _turn = take_turn();
    let workers = Workers::new(1).unwrap();
    assert_eq!(threads_used(&workers), HashSet::from([thread::current().id()]));
    assert_eq!(pool_size(), None);
}

#[test]
fn the_pool_fits_its_largest_user_and_ends_with_its_last() {
    let _turn = take_turn();
    let small = Workers::new(3).unwrap();
    assert_eq!(pool_size(), Some(2));
    let large = Workers::new(8).unwrap();
    assert_eq!(pool_size(), Some(7));
    assert!(Arc::ptr_eq(&small.pool().unwrap(), &large.pool().unwrap()));

    drop(large);
    let helpers = Arc::downgrade(&small.pool().unwrap());
    assert_eq!(pool_size(), Some(2));
    drop(small);
    assert!(helpers.upgrade().is_none());
}

#[test]
fn a_smaller_user_comes_and_goes_without_restarting_the_helpers() {
    let _turn = take_turn();
    let workers = Workers::new(4).unwrap();
    let helpers = workers.pool().unwrap();
    drop(Workers::new(2).unwrap());
    drop(Workers::new(4).unwrap());
    assert!(Arc::ptr_eq(&helpers, &workers.pool().unwrap()));
}

#[test]
fn a_forked_process_starts_new_helpers() {
    let _turn = take_turn();
    let workers = Workers::new(2).unwrap();
    let inherited = workers.pool().unwrap();
    // Safe Rust cannot fork, so this makes the pool look like another process's.
    Pool::lock().process_id += 1;
    assert!(!Arc::ptr_eq(&inherited, &workers.pool().unwrap()));
    assert_eq!(workers.map(vec![1, 2, 3], |_, job| 2 * job), [2, 4, 6]);
}

#[test]
fn a_job_that_panics_leaves_the_pool_usable() {
    let _turn = take_turn();
    let workers = Workers::new(3).unwrap();
    let outcome =
        std::panic::catch_unwind(|| workers.map(vec![0, 1, 2], |_, job| assert!(job < 2)));
    assert!(outcome.is_err());
    assert_eq!(workers.map(vec![1, 2, 3], |_, job| 2 * job), [2, 4, 6]);
}

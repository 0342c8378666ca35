//! Threads that help their caller with a list of jobs.

use std::sync::Mutex;

use crate::error::{Error, Result};

/// The caller starts at once, and helpers join as they wake: a kernel can be over in less time than
/// a sleeping core takes to do that.
pub(crate) struct Workers(Option<rayon::ThreadPool>);

impl Workers {
    /// `threads` counts the caller's.
    pub fn new(threads: usize) -> Result<Self> {
        (threads > 1)
            .then(|| rayon::ThreadPoolBuilder::new().num_threads(threads - 1).build())
            .transpose()
            .map(Self)
            .map_err(|error| Error(format!("cannot start {threads} threads: {error}")))
    }

    /// Results come back in order, so sums over them do not depend on the number of threads.
    pub fn map<Job: Send, Output: Send>(
        &self,
        jobs: Vec<Job>,
        work: impl Fn(usize, Job) -> Output + Sync,
    ) -> Vec<Output> {
        let Some(helpers) = &self.0 else {
            return jobs.into_iter().enumerate().map(|(index, job)| work(index, job)).collect();
        };
        let mut outputs: Vec<Option<Output>> = jobs.iter().map(|_| None).collect();
        let queue = Mutex::new(jobs.into_iter().zip(&mut outputs).enumerate());
        let next = || queue.lock().ok()?.next();
        let drain = || {
            while let Some((index, (job, output))) = next() {
                *output = Some(work(index, job));
            }
        };
        helpers.in_place_scope(|scope| {
            for _ in 0..helpers.current_num_threads() {
                scope.spawn(|_| drain());
            }
            drain();
        });
        drop(queue);
        outputs.into_iter().flatten().collect()
    }
}

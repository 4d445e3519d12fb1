//! Times whole calls. The client and the server share one runtime.

use std::time::Instant;

use tokio::{runtime::Runtime, task::JoinSet};

use crate::{
    calls::{self, Call, Meter},
    measure::{Target, is_wanted, report},
};

const CALLS: usize = 640;
const ROUNDS: usize = 151;

pub fn run() {
    let runtime = Runtime::new().unwrap();
    calls::compare_all(&runtime, &Stopwatch(&runtime));
}

struct Stopwatch<'a>(&'a Runtime);

impl Meter for Stopwatch<'_> {
    fn compare(&self, name: &str, _: Option<i64>, ours: &impl Call, theirs: &impl Call) {
        for at_once in [1, 64] {
            let row = format!("throughput: {name}, {at_once} at once");
            if !is_wanted(&row) {
                continue;
            }
            let (mut ratios, mut added) = (Vec::new(), Vec::new());
            for _ in 0..ROUNDS {
                let theirs = self.0.block_on(seconds(at_once, theirs));
                let ours = self.0.block_on(seconds(at_once, ours));
                ratios.push(theirs / ours);
                added.push((ours - theirs) * 1e6 / CALLS as f64);
            }
            report(&row, ratios, Target::None);
            if at_once == 1 {
                report("    microseconds added to one call", added, Target::None);
            }
        }
    }
}

async fn seconds(at_once: usize, call: &impl Call) -> f64 {
    let start = Instant::now();
    let mut workers = JoinSet::new();
    for call in vec![call.clone(); at_once] {
        workers.spawn(async move {
            for _ in 0..CALLS / at_once {
                assert!(call().await);
            }
        });
    }
    workers.join_all().await;
    start.elapsed().as_secs_f64()
}

//! Counts the instructions of whole calls with callgrind. Unlike a time, a count hardly differs
//! between runs, so it shows a change of less than one percent.
//!
//! The benchmark runs itself again under valgrind. Only [`counted`] is counted, and only on the
//! client's thread, so the server and the kernel are left out.

use std::{env, fs, io::ErrorKind, path::Path, process::Command};

use tokio::runtime::{Builder, Runtime};

use crate::{
    calls::{self, Call, Meter},
    measure::is_wanted,
};

const CALLS: u32 = 500;
const UNDER_CALLGRIND: &str = "--under-callgrind";
const COUNTED: &str = "speed::instructions::counted";

pub fn is_under_callgrind() -> bool {
    env::args().any(|word| word == UNDER_CALLGRIND)
}

pub fn run() {
    if !is_wanted("instructions") {
        return;
    }
    // Kept, for `callgrind_annotate`. Each run of `counted` adds a file with the next number.
    let profiles = Path::new(env!("CARGO_TARGET_TMPDIR")).join("callgrind.out");
    let output = Command::new("valgrind")
        .args(["--tool=callgrind", "--collect-atstart=no"])
        .args([format!("--toggle-collect={COUNTED}"), format!("--dump-after={COUNTED}")])
        .arg(format!("--callgrind-out-file={}", profiles.display()))
        .arg(env::current_exe().unwrap())
        .arg(UNDER_CALLGRIND)
        .output();
    let output = match output {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return println!("instructions: skipped, because valgrind is not installed");
        }
        other => other.unwrap(),
    };
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    for (index, line) in String::from_utf8(output.stdout).unwrap().lines().enumerate() {
        let ours = per_call(&profiles, 2 * index + 1);
        let theirs = per_call(&profiles, 2 * index + 2);
        let (name, budget) = line.split_once('\t').unwrap();
        print!("instructions: {name:<44} {ours:>7} / {theirs:>7}  {:+}", ours - theirs);
        match budget.parse::<i64>() {
            Ok(budget) if ours - theirs <= budget => println!("  at most {budget}: met"),
            Ok(budget) => println!("  at most {budget}: MISSED"),
            Err(_) => println!(),
        }
    }
}

fn per_call(profiles: &Path, number: usize) -> i64 {
    let profile = fs::read_to_string(format!("{}.{number}", profiles.display())).unwrap();
    let total = profile.lines().find_map(|line| line.strip_prefix("totals: ")).unwrap();
    total.parse::<i64>().unwrap() / i64::from(CALLS)
}

/// The run under valgrind. It prints the name and the budget of each pair that it has counted.
pub fn make_the_calls() {
    let server = Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
    let client = Builder::new_current_thread().enable_all().build().unwrap();
    calls::compare_all(&server, &Counter(client));
}

struct Counter(Runtime);

impl Counter {
    fn count(&self, call: &impl Call) {
        let make_calls = || {
            self.0.block_on(async {
                for _ in 0..CALLS {
                    assert!(call().await);
                }
            });
        };
        // The first calls open a connection, and size its buffers.
        make_calls();
        counted(&make_calls);
    }
}

impl Meter for Counter {
    fn compare(&self, name: &str, budget: Option<i64>, ours: &impl Call, theirs: &impl Call) {
        self.count(ours);
        self.count(theirs);
        println!("{name}\t{}", budget.map(|count| count.to_string()).unwrap_or_default());
    }
}

#[inline(never)]
fn counted(work: &dyn Fn()) {
    std::hint::black_box(work)();
    // Keeps this frame on the stack, where callgrind looks for it.
    std::hint::black_box(());
}

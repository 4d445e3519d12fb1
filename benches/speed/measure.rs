//! Times two pieces of work in turn, so that whatever disturbs one disturbs the other.

use std::{
    hint::black_box,
    time::{Duration, Instant},
};

const ROUNDS: usize = 101;
const SLICE: Duration = Duration::from_millis(4);

#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
    /// A row that only explains another, or depends on the machine.
    None,
}

/// Whether the command line asks for this row: `cargo bench --bench speed -- Oxipay`.
pub fn is_wanted(name: &str) -> bool {
    std::env::args().skip(1).filter(|word| !word.starts_with('-')).all(|word| name.contains(&word))
}

/// Reports the time of `first` over that of `second`.
pub fn compare<A, B>(
    name: &str,
    target: Target,
    mut first: impl FnMut() -> A,
    mut second: impl FnMut() -> B,
) {
    if !is_wanted(name) {
        return;
    }
    let (first_runs, second_runs) = (runs_in_a_slice(&mut first), runs_in_a_slice(&mut second));
    let round = |_| time(&mut first, first_runs) / time(&mut second, second_runs);
    report(name, (0..ROUNDS).map(round).collect(), target);
}

fn runs_in_a_slice<T>(work: &mut impl FnMut() -> T) -> u32 {
    let (start, mut runs) = (Instant::now(), 0);
    while start.elapsed() < SLICE {
        black_box(work());
        runs += 1;
    }
    runs
}

fn time<T>(work: &mut impl FnMut() -> T, runs: u32) -> f64 {
    let start = Instant::now();
    for _ in 0..runs {
        black_box(work());
    }
    start.elapsed().as_secs_f64() / f64::from(runs)
}

/// Prints the median and the quartiles.
pub fn report(name: &str, mut ratios: Vec<f64>, target: Target) {
    ratios.sort_by(f64::total_cmp);
    let [low, median, high] = [1, 2, 3].map(|quarter| ratios[ratios.len() * quarter / 4]);
    print!("{name:<58} {median:>5.2}  ({low:.2} to {high:.2})");
    let (bound, limit, met) = match target {
        Target::None => return println!(),
        Target::AtMost(limit) => ("at most", limit, median <= limit),
        Target::AtLeast(limit) => ("at least", limit, median >= limit),
    };
    let verdict = if met { "met" } else { "MISSED" };
    println!("  {bound} {limit}: {verdict}");
}

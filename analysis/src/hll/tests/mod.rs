//! Tests of the HLL front end.

mod diagnostics;
mod differential;
mod verdicts;

/// Terms are as deep as chains of definitions are long.
fn on_large_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(prover::STACK_SIZE).spawn(test).unwrap().join().unwrap();
}

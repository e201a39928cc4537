//! The solvers on MPI. Run without a launcher, this starts itself on 1, 2, 3 and 4 ranks.

mod answers;
mod eigen;
mod failures;
mod layout;
mod programs;

use std::process::Command;
use std::time::{Duration, Instant};

use krylos::mpi::{Ranks, rsmpi};

const LAUNCHED: &str = "--launched";
const WORLDS: &str = "--worlds";

fn main() {
    if std::env::args().any(|argument| argument == LAUNCHED) {
        let universe = rsmpi::initialize().unwrap();
        let ranks = Ranks::new(&universe.world());
        answers::check(&ranks);
        eigen::check(&ranks);
        programs::check(&ranks);
        failures::check(&ranks);
        // MPI ends before `ranks` does, as it may in a user's program.
        drop(universe);
    } else if std::env::args().any(|argument| argument == WORLDS) {
        mpi_outlives_the_ranks_that_started_it();
    } else {
        (1..=4).for_each(|count| launch(count, LAUNCHED));
        launch(2, WORLDS);
    }
}

fn mpi_outlives_the_ranks_that_started_it() {
    let [first, second] = [(); 2].map(|()| Ranks::world().unwrap());
    drop(first);
    assert_eq!(second.space().max(second.rank() as f64), 1.0);
    drop(second);
    assert!(rsmpi::environment::is_finalized() && Ranks::world().is_err());
}

fn launch(count: usize, part: &str) {
    let mut job = Command::new("mpirun")
        .args(["--allow-run-as-root", "--oversubscribe"])
        .args([
            "--mca",
            "btl",
            "self,vader",
            "--mca",
            "oob_tcp_if_include",
            "lo",
        ])
        .args([
            "--mca",
            "mpi_yield_when_idle",
            "1",
            "-n",
            &count.to_string(),
        ])
        .arg(std::env::current_exe().unwrap())
        .arg(part)
        .spawn()
        .expect("mpirun must be installed");
    let began = Instant::now();
    while job.try_wait().unwrap().is_none() && began.elapsed() < Duration::from_secs(240) {
        std::thread::sleep(Duration::from_millis(20));
    }
    job.kill().unwrap();
    assert!(
        job.wait().unwrap().success(),
        "{count} ranks failed or hung"
    );
    println!("{count} ranks: ok");
}

//! Signals, pipes and resource limits.
#![cfg(target_os = "linux")]

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use crate::sandbox::{KRYLOS, Sandbox};

/// Whether the process has a handler for SIGINT, which is bit 1 of its mask.
fn catches_interrupt(id: u32) -> bool {
    let status = std::fs::read_to_string(format!("/proc/{id}/status")).unwrap();
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigCgt:"))
        .unwrap();
    u64::from_str_radix(mask.trim(), 16).unwrap() & 2 != 0
}

#[test]
fn ctrl_c_writes_the_best_iterate() {
    let sandbox = Sandbox::with(&[]);
    let endless = "solve poisson:dimensions=1,size=3000 --method richardson:omega=0.1 --max-iterations 999999999 \
                   --time-limit 60 --threads 1 --output";
    let mut command = Command::new(KRYLOS);
    let mut child = command
        .args(endless.split(' '))
        .arg(sandbox.path("x.mtx"))
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdout = BufReader::new(child.stdout.take().unwrap());
    stdout.read_line(&mut String::new()).unwrap();
    while !catches_interrupt(child.id()) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status()
        .unwrap();

    let mut summary = String::new();
    stdout.read_to_string(&mut summary).unwrap();
    assert!(summary.starts_with("stopped after"), "{summary}");
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(sandbox.read("x.mtx").lines().count(), 3002);
}

#[test]
fn a_closed_pipe_costs_neither_the_solution_nor_the_exit_status() {
    let sandbox = Sandbox::with(&[]);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = Command::new(KRYLOS);
    command
        .args(["solve", "identity:order=3", "--output"])
        .arg(sandbox.path("x.mtx"));
    let output = command.stdout(writer).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
    assert_eq!(sandbox.read("x.mtx").lines().count(), 5);
}

#[test]
fn a_header_that_promises_more_than_the_memory_cap_is_refused() {
    let sandbox = Sandbox::with(&[
        (
            "solve",
            "%%coordinate real general / 100000000 100000000 1 / 1 1 1",
        ),
        ("sdp", "1 / 1 / 20000 / 1 / 1 1 1 2 1"),
    ]);
    sandbox.write(
        "long",
        &format!("2000000000\n1\n2\n{}", "1 ".repeat(100_000)),
    );
    for (command, name) in [("solve", "solve"), ("sdp", "sdp"), ("sdp", "long")] {
        let script = r#"ulimit -v 1048576 && exec "$0" "$1" "$2" --threads 2"#;
        let output = Command::new("sh")
            .args(["-c", script, KRYLOS, command])
            .arg(sandbox.path(name))
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && message.contains("of memory"),
            "{message}"
        );
    }
}

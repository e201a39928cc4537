//! A file that is given to the wrong command, and a name to the wrong flag.

use crate::sandbox::Sandbox;

const MPS: &str = "NAME / ROWS /  N cost / COLUMNS /  x cost 1 / ENDATA";
const SDPA: &str = "1 / 1 / 1 / 1 / 0 1 1 1 1 / 1 1 1 1 1";
const MATRIX: &str = "%%array real general / 1 1 / 2";

#[test]
fn a_file_for_another_command_is_sent_there() {
    let sandbox = Sandbox::with(&[
        ("a.mps", MPS),
        ("a.cbf", "VER / 3"),
        ("a.dat-s", SDPA),
        ("a.mtx", MATRIX),
    ]);
    for (commands, file, reader) in [
        ("solve ecqp sdp compare", "a.mps", "optimize"),
        ("solve ecqp sdp compare", "a.cbf", "optimize"),
        ("solve ecqp compare", "a.dat-s", "optimize"),
        ("ecqp sdp compare optimize", "a.mtx", "solve"),
    ] {
        for command in commands.split(' ') {
            let advice = format!("use `krylos {reader}`");
            sandbox.assert_refused(&format!("{command} {file}"), &advice);
        }
    }
    sandbox.assert_refused("solve a.mps", "a.mps:1: there is no Matrix Market banner");
}

#[test]
fn a_files_name_changes_no_other_outcome() {
    let sandbox = Sandbox::with(&[("matrix.mps", MATRIX), ("cut.dat-s", "1\n")]);
    sandbox.run("solve matrix.mps", 0);
    for arguments in [
        "solve missing.mps",
        "solve matrix.mps --rtol -1",
        "sdp cut.dat-s",
    ] {
        let stderr = sandbox.run(arguments, 2).stderr;
        assert!(!stderr.contains("By its name"), "{stderr}");
    }
}

#[test]
fn a_name_for_the_other_flag_is_sent_there() {
    let sandbox = Sandbox::with(&[("a.mtx", MATRIX)]);
    for (flags, expected) in [
        ("--method cholesky", "`cholesky` belongs to --precond"),
        ("--precond gmres:restart=5", "`gmres` belongs to --method"),
        ("--method gmress", "did you mean `gmres`"),
    ] {
        sandbox.assert_refused(&format!("solve a.mtx {flags}"), expected);
    }
}

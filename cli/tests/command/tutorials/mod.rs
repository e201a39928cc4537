//! The README and the tutorials print what their pages show.

mod transcript;

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use crate::sandbox::{Sandbox, run_in};
use transcript::assert_shown;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// A page's blocks of code, each after its language.
fn blocks(page: &str) -> Vec<(String, String)> {
    let text = std::fs::read_to_string(root().join(page)).unwrap();
    let blocks = text.split("```").skip(1).step_by(2);
    let parts = blocks.map(|block| block.split_once('\n').unwrap());
    Vec::from_iter(parts.map(|(language, body)| (language.into(), body.into())))
}

/// Saves each config and each program under the name in its first line, and runs each command.
fn follow(page: &str) {
    let (sandbox, mut count) = (Sandbox::with(&[]), 0);
    for name in [
        "examples/studies/paper.toml",
        "examples/programs/workshop.lp",
        "examples/programs/bakery.lp",
    ] {
        sandbox.write(name, &std::fs::read_to_string(root().join(name)).unwrap());
    }
    for (language, body) in blocks(page) {
        if ["toml", "lp"].contains(&language.as_str()) {
            sandbox.write(&body.lines().next().unwrap()[2..], &body);
        }
        for step in body.split("$ krylos ").skip(1) {
            let (arguments, shown) = step.split_once('\n').unwrap();
            let status = if shown.contains("conflict") { 3 } else { 0 };
            assert_shown(&sandbox.run(arguments, status).stdout, shown);
            count += 1;
        }
    }
    assert!(count > 0, "{page} has no commands");
}

#[test]
fn the_readme_shows_what_its_commands_print() {
    follow("README.md");
    let blocks = blocks("README.md");
    let first = blocks[0].1.lines().next().unwrap();
    let printed = run_in(&root(), first.split_once(" -- ").unwrap().1, 0);
    assert_shown(&printed.stdout, &blocks[1].1);
}

#[test]
fn from_a_matrix_to_a_tuned_solver() {
    follow("docs/tutorials/tuning.md");
}

#[test]
fn the_paper_in_ten_minutes() {
    follow("docs/tutorials/admm-gmres.md");
}

#[test]
fn a_semidefinite_program() {
    follow("docs/tutorials/semidefinite.md");
}

#[test]
fn from_an_infeasible_model_to_prices() {
    follow("docs/tutorials/prices.md");
}

thread_local!(static PRINTED: RefCell<String> = RefCell::default());

mod own_operator {
    macro_rules! println {
        ($($words:tt)*) => {
            super::PRINTED.with_borrow_mut(|text| *text += &(format!($($words)*) + "\n"))
        };
    }
    use krylos::typetag;
    include!("own_operator.rs");

    #[test]
    fn is_the_tutorials_program_and_prints_what_it_shows() {
        let blocks = super::blocks("docs/tutorials/own-operator.md");
        let code = blocks.iter().filter(|block| block.0 == "rust,ignore");
        let code = Vec::from_iter(code.map(|block| &*block.1));
        assert_eq!(code.join("\n"), include_str!("own_operator.rs"));
        main().unwrap();
        super::assert_shown(&super::PRINTED.take(), &blocks.last().unwrap().1);
    }
}

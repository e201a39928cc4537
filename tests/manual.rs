//! The README and the manual: their configs load, and their links lead somewhere. Their Rust blocks
//! are the root crate's doctests.

use std::fs::{read_dir, read_to_string};
use std::path::{Path, PathBuf};

use krylos::admm::{EcqpConfig, EcqpFile};
use krylos::config::from_toml;
use krylos::conic::ConicConfig;
use krylos::sdp::SdpConfig;
use krylos::study::Study;
use krylos::{OperatorConfig, SolverConfig};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The Markdown files in a folder, with their texts.
fn pages_in(folder: &Path) -> Vec<(PathBuf, String)> {
    let paths = read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let pages = paths.filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    Vec::from_iter(pages.map(|path| (path.clone(), read_to_string(path).unwrap())))
}

fn book() -> Vec<(PathBuf, String)> {
    let folders = ["", "tutorials", "how-to", "reference", "background"];
    let pages = folders.map(|folder| pages_in(&root().join("docs").join(folder)));
    pages.concat()
}

fn pages() -> Vec<(PathBuf, String)> {
    [book(), pages_in(root())].concat()
}

/// The lines outside the blocks of code.
fn prose(text: &str) -> impl Iterator<Item = &str> {
    text.split("```").step_by(2).flat_map(str::lines)
}

/// The anchors of a page's headings, as mdbook and GitHub make them.
fn anchors(text: &str) -> Vec<String> {
    let headings = prose(text).filter(|line| line.starts_with('#'));
    Vec::from_iter(headings.map(|line| {
        let title = line.trim_start_matches('#').trim().to_lowercase();
        (title.replace(' ', "-")).replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    }))
}

#[test]
fn every_toml_block_loads_as_what_its_first_line_says() {
    let mut loaded = 0;
    for (path, text) in pages() {
        for block in text.split("```toml\n").skip(1) {
            let block = block.split("```").next().unwrap();
            let outcome = match block.lines().next().unwrap() {
                "# solver.toml" => from_toml::<SolverConfig>(block).map(drop),
                "# operator.toml" => from_toml::<OperatorConfig>(block).map(drop),
                "# ecqp-solver.toml" => from_toml::<EcqpConfig>(block).map(drop),
                "# problem.toml" => from_toml::<EcqpFile>(block).map(drop),
                "# sdp.toml" => from_toml::<SdpConfig>(block).map(drop),
                "# program.toml" => from_toml::<ConicConfig>(block).map(drop),
                "# study.toml" => from_toml::<Study>(block).map(drop),
                other => panic!("{}: `{other}` names no kind of config", path.display()),
            };
            assert!(outcome.is_ok(), "{}: {outcome:?}\n{block}", path.display());
            loaded += 1;
        }
    }
    assert!(loaded > 5);
}

#[test]
fn every_page_with_rust_in_it_is_a_doctest() {
    let library = include_str!("../src/lib.rs");
    for (path, _) in pages()
        .iter()
        .filter(|(_, text)| text.contains("```rust\n"))
    {
        let name = path.file_name().unwrap().to_str().unwrap();
        assert!(library.contains(&format!("/{name}\"")), "{name} is not run");
    }
}

#[test]
fn every_link_has_its_file_and_its_heading_and_stays_in_the_book() {
    let docs = root().join("docs").canonicalize().unwrap();
    let mut broken = Vec::new();
    for (path, text) in pages() {
        let path = path.canonicalize().unwrap();
        for link in prose(&text).flat_map(|line| line.split("](").skip(1)) {
            let link = link.split(')').next().unwrap();
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => Ok(path.clone()),
                _ => path.with_file_name(file).canonicalize(),
            };
            let is_sound = target.is_ok_and(|target| {
                let headings = || anchors(&read_to_string(&target).unwrap());
                (target.starts_with(&docs) || !path.starts_with(&docs))
                    && (anchor.is_empty() || headings().iter().any(|found| found == anchor))
            });
            if !is_sound {
                broken.push(format!("{}: {link}", path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_books_contents_list_every_page() {
    let contents = include_str!("../docs/SUMMARY.md");
    for (path, _) in book() {
        let name = path.file_name().unwrap().to_str().unwrap();
        let is_listed = contents.contains(&format!("{name})"));
        assert!(is_listed || name == "SUMMARY.md", "{name} is not listed");
    }
}

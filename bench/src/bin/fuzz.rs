//! A seeded mutation fuzzer for the file readers. A reader may accept or refuse an input, but must
//! not panic, abort or linger.
//!
//! ```text
//! cargo build -p krylos-bench --bin fuzz
//! (ulimit -v 1048576; target/debug/fuzz sdp --seconds 600 sdp/tests/data/*.mat)
//! ```
//!
//! The dev profile is the one to use, since it checks arithmetic for overflow.

use std::error::Error;
use std::fs::{self, File};
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::{Parser, ValueEnum};
use fastrand::Rng;
use krylos::admm::EcqpFile;
use krylos::study::Study;
use krylos::{Complex64, OperatorConfig, SolverConfig, config, io, sdp};

/// Text that tends to sit on the edge of a parser's checks.
#[rustfmt::skip]
const WORDS: &[&str] = &[
    "0", "1", "2", "-1", "-0", "65536", "2147483647", "2147483648", "4294967296", "99999999",
    "9223372036854775807", "-9223372036854775808", "18446744073709551616", "1e308", "-1e308",
    "1e-320", "1D+2", "1.5+102", "nan", "inf", ".", "e", "\u{2212}", "\u{feff}", "é", "\n", "\r",
    " ", "%", "#", "\"", "*", "=", ",", ":", "{", "}", "[", "]", "(", ")", "[[", "{type=", "null",
    "array", "coordinate", "vector", "complex", "pattern", "symmetric", "skew-symmetric", "hermitian",
];

/// The same for 32-bit fields: type codes, flags and extreme sizes.
#[rustfmt::skip]
const FIELDS: &[u32] = &[
    0, 1, 2, 3, 5, 6, 8, 9, 12, 14, 15, 17, 0x205, 0x806, 0x1_0002, 0x4_0005, 0xffff, 1 << 24,
    i32::MAX as u32, 1 << 31, u32::MAX,
];

/// Accepted inputs are mutated further, up to this many.
const POOL_SIZE: usize = 2000;
const MAX_INPUT_BYTES: usize = 1 << 14;

#[derive(Clone, Copy, ValueEnum)]
enum Reader {
    MatrixMarket,
    /// SDPA or `.mat`, whichever the samples are.
    Sdp,
    Config,
}

/// Mutates sample files at random and feeds them to a reader.
#[derive(Parser)]
struct Arguments {
    reader: Reader,
    /// Small files to start from.
    #[arg(required = true)]
    samples: Vec<PathBuf>,
    #[arg(long, default_value_t = 600)]
    seconds: u64,
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// An input that takes longer than this many seconds is a finding.
    #[arg(long, default_value_t = 1.0)]
    patience: f64,
    /// Where findings are kept. After an abort, `current` there is the input at fault.
    #[arg(long, default_value = "target/fuzz")]
    folder: PathBuf,
}

impl Reader {
    fn accepts(self, path: &Path) -> bool {
        match self {
            Self::MatrixMarket => {
                let upper_half = |file: io::MatrixReader| {
                    let rows = file.shape().0;
                    file.read_rows::<f32>(0..rows / 2)
                };
                _ = io::MatrixReader::open(path).and_then(upper_half);
                io::read_vector::<f64>(path).is_ok() | io::read_matrix::<Complex64>(path).is_ok()
            }
            Self::Sdp => sdp::io::read_problem(path).is_ok(),
            Self::Config => {
                config::read::<SolverConfig>(path).is_ok()
                    | config::read::<OperatorConfig>(path).is_ok()
                    | config::read::<Study>(path).is_ok()
                    | config::read::<EcqpFile>(path).is_ok()
            }
        }
    }
}

fn mutate(bytes: &mut Vec<u8>, donor: &[u8], random: &mut Rng) {
    let at = random.usize(..=bytes.len());
    let span = at..(at + random.usize(1..32)).min(bytes.len());
    let word = WORDS[random.usize(..WORDS.len())].bytes();
    let mut overwrite = |start: usize, new: &[u8]| {
        bytes
            .iter_mut()
            .skip(start)
            .zip(new)
            .for_each(|(old, new)| *old = *new);
    };
    match random.u8(..20) {
        0..3 => overwrite(at, &[random.u8(..)]),
        3..5 => overwrite(at, &[random.u8(b'0'..=b'9')]),
        5..9 => {
            let field = FIELDS[random.usize(..FIELDS.len())];
            overwrite(
                at & !3,
                &if random.bool() {
                    field.to_le_bytes()
                } else {
                    field.to_be_bytes()
                },
            );
        }
        9..13 => {
            let length = bytes[at..]
                .iter()
                .take_while(|byte| byte.is_ascii_alphanumeric())
                .count();
            bytes.splice(at..at + length, word);
        }
        13 => _ = bytes.splice(at..at, word),
        14 => _ = bytes.drain(span),
        15 => _ = bytes.splice(at..at, bytes[span].repeat(1 << random.u32(..9))),
        16..19 => {
            let lines: Vec<&[u8]> = donor.split_inclusive(|&byte| byte == b'\n').collect();
            let start = bytes[..at]
                .iter()
                .rposition(|&byte| byte == b'\n')
                .map_or(0, |end| end + 1);
            bytes.splice(
                start..start,
                random.choice(lines).unwrap_or_default().iter().copied(),
            );
        }
        _ => bytes.truncate(at),
    }
    bytes.truncate(MAX_INPUT_BYTES);
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Arguments::parse();
    let samples = arguments
        .samples
        .iter()
        .map(fs::read)
        .collect::<Result<Vec<_>, _>>()?;
    let mut pool = samples.clone();
    let mut random = Rng::with_seed(arguments.seed);
    fs::create_dir_all(&arguments.folder)?;
    let path = arguments.folder.join("current");
    let mut file = File::create(&path)?;

    let (mut runs, mut accepted, mut findings) = (0_u64, 0_u64, 0);
    let deadline = Instant::now() + Duration::from_secs(arguments.seconds);
    while Instant::now() < deadline && findings < 20 {
        let source = if random.bool() { &samples } else { &pool };
        let mut input = source[random.usize(..source.len())].clone();
        for _ in 0..1 << random.u32(..3) {
            mutate(&mut input, &pool[random.usize(..pool.len())], &mut random);
        }
        file.rewind()?;
        file.write_all(&input)?;
        file.set_len(input.len() as u64)?;

        runs += 1;
        let began = Instant::now();
        let outcome = std::panic::catch_unwind(|| arguments.reader.accepts(&path));
        if outcome.is_err() || began.elapsed().as_secs_f64() > arguments.patience {
            findings += 1;
            let kind = if outcome.is_err() { "panic" } else { "slow" };
            fs::write(arguments.folder.join(format!("{kind}-{runs}")), &input)?;
        } else if matches!(outcome, Ok(true)) {
            accepted += 1;
            if pool.len() == POOL_SIZE {
                pool.swap_remove(random.usize(..POOL_SIZE));
            }
            pool.push(input);
        }
    }
    println!("{runs} inputs, {accepted} accepted, {findings} findings");
    match findings {
        0 => Ok(()),
        _ => Err(format!("the inputs at fault are in {}", arguments.folder.display()).into()),
    }
}

//! The `krylos` command.

fn main() {}
